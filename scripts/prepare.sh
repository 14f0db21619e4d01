# shellcheck shell=bash
# Sourced by the other scripts, with an argument for scripts/setup: installs what is missing, moves to the top of the
# checkout, and sets `llvm` (the version), `features` (cargo's flags for it) and `target` (cargo's output folder).
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."
scripts/setup "$1"
# shellcheck source=scripts/environment.sh
. scripts/environment.sh
# shellcheck disable=SC2034
{
  llvm=${FLARE_LLVM:-22}
  features=()
  [ "$llvm" = 22 ] || features=(--no-default-features --features "llvm$llvm")
  target=$(realpath -m "${CARGO_TARGET_DIR:-target}")
}
