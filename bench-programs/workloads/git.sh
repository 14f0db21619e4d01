# shellcheck shell=bash
# Stray: strhash:str ends just past one piece of a pool, where the next begins.
export HOME=$PWD GIT_CONFIG_NOSYSTEM=1
git() { (exec -a git "$PROGRAM" -c user.name=test -c user.email=test@localhost "$@"); }
git init -q -b main repository
cd repository || exit
seq 1 50 >numbers
git add numbers
git commit -qm first
git checkout -qb side
echo 51 >>numbers
git diff --stat -p
git commit -qam second
git checkout -q main
sed -i 1d numbers
git commit -qam third
git merge -q --no-edit side
git log --graph --decorate -p
git blame numbers
git grep -n 5
git status
git fsck
