# shellcheck shell=bash
# Ordinary uses of vim, each with a marker of its own in a variable, an argument or a file. Failures are expected.
export TERM=dumb
edit() { timeout 20 vim -N -es "$@" -c 'qa!'; }
plain() { edit -u NONE "$@"; }
script() { printf '%s\n' "$@" >commands.vim && plain -S commands.vim; }
seq 9 >text

# Arguments
plain zq001 -c 'call setline(1, "a")' -c write
edit -u zq002
plain -i zq003 -c wviminfo
plain -S zq004
plain -w zq005
plain -q zq006
plain --startuptime zq007
plain -V1zq008
plain --log zq009
plain -c 'edit zq010' -c 'write zq011' -c 'read zq012' -c 'source zq013'
mkdir zq014 && plain -c 'cd zq014'
plain -c '!true zq015'
plain -c 'call system("true zq016")' -c 'call mkdir("zq017")' -c 'call writefile([], "zq018")' -c 'call readfile("zq019")'
plain text -c 'set backup backupext=zq020' -c write
plain text -c 'set undofile' -c 'wundo zq021' -c 'rundo zq021' -c 'mksession zq022' -c 'redir >zq023'
touch zq024 && plain -c 'call rename("zq024", "zq025")' -c 'call delete("zq025")'
timeout 20 vim -u NONE -s zq026 -c 'qa!'

# The environment
start() { timeout 20 vim --not-a-term -c 'qa!'; }
mkdir zq030 zq031 zq032 zq033
HOME=$PWD/zq030 start
VIM=$PWD/zq031 start
VIMRUNTIME=$PWD/zq032 plain -c 'runtime plugin/*.vim' -c 'syntax on' -c 'help'
TMPDIR=$PWD/zq033 plain -c 'call system("true")'
SHELL=./zq034 plain -c '!true'
VIMINIT='source zq035' start
EXINIT='source zq036' start
FILE=zq037 plain -c "edit \$FILE"

# Scripts, and files that name other files
script 'edit zq040' 'write zq041' 'source zq042' '!true zq043'
script 'let name = "zq044"' 'execute "edit" name' 'call writefile([], name .. "x")'
script 'set directory=zq045' 'edit text' 'preserve'
script 'set spellfile=zq046.add' 'spellgood word'
script 'set dictionary=zq047' "execute \"normal ia\\<C-X>\\<C-K>\""
script 'call job_start(["./zq048"])' 'sleep 100m'
printf 'name\tzq050\t1\n' >tags && touch zq050 && plain -c 'tag name'
echo 'zq051:1:message' >errors && touch zq051 && plain -q errors
echo zq052 >names && touch zq052 && plain names -c 'normal gf'
echo zq053 >names && plain -c 'call readfile(readfile("names")[0])'
echo zq054 >names && plain -c 'call readfile(trim(system("cat names")))'
printf ':e zq055\n:qa!\n' >keys && timeout 20 vim -u NONE -s keys
printf 'edit zq056\nwrite\nqa!\n' | timeout 20 vim -u NONE -es
