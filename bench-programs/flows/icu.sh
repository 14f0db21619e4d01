# shellcheck shell=bash
# Ordinary uses of ICU's converter uconv, each with a marker of its own in a variable or an argument. Failures are expected.
convert() { icu -f utf-8 -t utf-16 "$@"; }
export ICU_DATA=$SOURCE/source/data/in
echo text | tee text >zq001

# Arguments
convert zq001
convert -o zq002 text
icu --list-code zq005
touch zq008.cnv && icu -f ./zq008 -t utf-8 text
convert -x zq006 text
convert -x '[[:zq007:]] > a' text

# The environment
mkdir zq010 zq011 && ln -s "$ICU_DATA"/*.dat zq010 && touch zq011/zoneinfo64.res
ICU_DATA=$PWD/zq010 icu -f koi8-r -t utf-8 text
ICU_TIMEZONE_FILES_DIR=$PWD/zq011 convert -x any-latin text
mkdir -p loose/icudt72l && touch loose/icudt72l/zq01{2,3,4}.res loose/icudt72l/zq00{3,4,5}.cnv loose/icudt72l/zq015.cnv
ICU_DATA=$PWD/loose:$ICU_DATA
icu -f zq003 -t zq004 text
LC_ALL=zq012 convert missing
LC_MESSAGES=zq013 convert missing
LANG=zq014 convert missing
LANG=en_US.zq015 icu text
TZ=zq016 convert text
