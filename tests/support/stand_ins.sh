# What the manual's examples get in place of root, systemd, a network and the slow tasks. Each stand-in checks what it
# can, and fails on a use that it does not know. It is read in the practice shell, with $PROJECT set.
set -e -o pipefail

mkdir -p etc/isu/trusted-keys etc/isu/dlog dist/packages
ln -s ../event-log-tags etc
ln -s "$PROJECT/dist/bin" dist
cp -R "$PROJECT/isu" .
export BROWSER=true USER=someone
top=$PWD

refuse() { echo "no stand-in for: $*" >&2; return 1; }
sudo() { "$@"; }
usermod() { [ "$1" = -aG ] && grep -q "^u $2 " "$PROJECT/systemd/dlog.sysusers"; }
rpm() { [ "$1" = -i ] && ls "${@:2}" >/dev/null; }
npx() { [ "$1 $2" = "-y deno@$(command deno eval 'console.log(Deno.version.deno)')" ] && deno "${@:3}"; }
npm() { [ "$1 $2" = "install -g" ] && { [ -f "$3" ] || [ "$3" = "git+file://$PWD" ]; }; }
ssh() { case $1 in -fNL) ;; *) "${@:2}" ;; esac; }
rpmbuild() { [ -f "$PROJECT/packaging/${4##*/}" ]; }

systemctl() {
  case $1 in status | stop) ;; *) refuse systemctl "$@" ;; esac
  for unit in "${@:2}"; do ls "$PROJECT/systemd/$unit"* >/dev/null; done
}

deno() {
  [ "$1" = task ] || refuse deno "$@"
  grep -q "^    \"$2\": " "$PROJECT/deno.json"
  case "$2 $3" in
    "bench replay") INIT_CWD=$PWD command deno run -A "$PROJECT/tests/bench/main.ts" "${@:3}" ;;
    package*)
      for name in dlog $(sed -n 's/^%package -n //p; s/^%package /dlog-/p' "$PROJECT/packaging/dlog.spec"); do
        touch "dist/packages/$name-1.1.0.rpm"
      done
      touch dist/packages/tizen-dlog-1.1.0.tgz
      ;;
  esac
}

# The real tool, on the system in this folder.
dlog_isu() {
  case $1 in make) command dlog_isu "$@" ;; *) command dlog_isu $(printf '%s\n' "$@" | grep -vx -- --restart) --root "$top" ;; esac
}

# adb_clients_test.ts has the real adb, which needs a network of its own.
dlog_adbd() { [ "$1" = --keys ] && [ -f "$2" ] && exec sleep 600; }
adb() {
  case $1 in
    keygen) touch "$2" "$2.pub" ;;
    connect | kill-server) ;;
    logcat) logcat "${@:2}" ;;
    shell) "${@:2}" ;;
    *) refuse adb "$@" ;;
  esac
}

# Runs a command that does not end by itself, until it has printed something.
until_ctrl_c() {
  rm -f followed
  set -m
  eval "$1" >followed &
  set +m
  until [ -s followed ]; do kill -0 $! && sleep 0.05 || return 1; done
  kill -- -$!
  { wait $! || :; } 2>/dev/null
}

# The block must add no complaint to those that the practice configuration gets, which are none.
check_config() { cat "$DLOG_CONFIG_PATH" "$1" >checked.conf && DLOG_CONFIG_PATH=$top/checked.conf dlog_logger --check-config; }

# Each setting must be one that our own units have.
check_unit() { sed -n 's/=.*/=/p' "$1" | while read -r key; do grep -q "^$key" "$PROJECT"/systemd/*.service || refuse "$key"; done; }
