# shellcheck shell=bash
# Source this to use the tools that scripts/setup unpacks for a user who is not root. It does nothing if there are none.
FLARE_TOOLS=${FLARE_TOOLS:-${XDG_DATA_HOME:-$HOME/.local/share}/flare/tools}
export FLARE_TOOLS
if [ -d "$FLARE_TOOLS/usr" ] && [[ ":$PATH:" != *":$FLARE_TOOLS/usr/bin:"* ]]; then
  flare_libraries=$FLARE_TOOLS/usr/lib/$(uname -m)-linux-gnu:$FLARE_TOOLS/lib/$(uname -m)-linux-gnu
  export PATH=$PATH:$FLARE_TOOLS/usr/bin
  export LD_LIBRARY_PATH=${LD_LIBRARY_PATH:+$LD_LIBRARY_PATH:}$flare_libraries
  export LIBRARY_PATH=${LIBRARY_PATH:+$LIBRARY_PATH:}$flare_libraries
  unset flare_libraries
fi
