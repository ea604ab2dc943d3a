#!/usr/bin/env bash
# Run a command beside a one-node Slurm that lives only as long as the command:
#
#   sudo tests/with-slurm.sh ./run pytest tests/study/test_slurm.py
#
# Needs root, and Debian's slurm-wlm, munge and iproute2.
set -euo pipefail

# Slurm listens on all interfaces, so give it a network that has none but loopback.
if [[ ${1-} != --isolated ]]; then
  exec unshare --net --mount "$0" --isolated "$@"
fi
shift
ip link set lo up
ip address add 127.0.0.2/8 dev lo # name look-ups fail if 127.0.0.1 is the only address

home=$(mktemp --directory)
node=$(hostname --short)
daemons=()

clean_up() {
  timeout 5 scancel --me || true
  kill "${daemons[@]}" || true
  wait
  rm -rf "$home"
}
trap 'clean_up 2>/dev/null' EXIT

launch() {
  "$@" &>>"$home/daemons.log" </dev/null &
  daemons+=($!)
}

wait_until() {
  local deadline=$((SECONDS + 30))
  until "$@" &>/dev/null; do
    if ((SECONDS > deadline)); then
      echo "Slurm did not start:" >&2
      cat "$home/daemons.log" >&2
      exit 1
    fi
    sleep 0.3
  done
}

node_is_idle() { [[ $(sinfo --noheader --format=%T) == idle ]]; }

chmod a+rx "$home"
mount --bind "$home" /etc/slurm # job steps do not inherit SLURM_CONF
printf '%s\n' >"$home/slurm.conf" \
  ClusterName=test "SlurmctldHost=$node(127.0.0.1)" SlurmUser=root "AuthInfo=socket=$home/munge" \
  "StateSaveLocation=$home/state" "SlurmdSpoolDir=$home/spool" \
  "SlurmctldPidFile=$home/controller.pid" "SlurmdPidFile=$home/node.pid" \
  ProctrackType=proctrack/linuxproc TaskPlugin=task/none MpiDefault=none \
  SelectType=select/cons_tres SelectTypeParameters=CR_Core_Memory \
  SlurmdParameters=config_overrides ReturnToService=2 MinJobAge=900 \
  "NodeName=$node NodeAddr=127.0.0.1 CPUs=4 RealMemory=8000" \
  "PartitionName=test Nodes=ALL Default=YES MaxTime=INFINITE State=UP"
mkdir "$home/state" "$home/spool"

mungekey --create --keyfile="$home/key"
launch munged --foreground --force --socket="$home/munge" \
  --key-file="$home/key" --pid-file="$home/munge.pid" --seed-file="$home/seed"
wait_until test -S "$home/munge"
launch slurmctld -D
launch slurmd -D
wait_until node_is_idle

EMDYN_TEST_SLURM=1 "$@"
