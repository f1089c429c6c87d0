#!/usr/bin/env bash
# A real one-node Slurm for the tests, from Debian's slurm-wlm and munge. Run it as root.
#
#     eval "$(scripts/slurm-on-loopback.sh start)"    # prints: export SLURM_CONF=...
#     scripts/slurm-on-loopback.sh stop
#
# Configuration, key, state and logs are all in one folder: the second argument, by default under /tmp.
# Nothing of a Slurm that the machine may have is touched. Either command may be run twice.
# Use sbatch with it, not srun or salloc, which open ports of their own on every interface.
set -euo pipefail

folder=$(realpath -m -s "${2:-/tmp/slurm-on-loopback-$(id -u)}")
port=${SLURM_LOOPBACK_PORT:-16817} # and the next
export SLURM_CONF=$folder/slurm.conf
PATH=$PATH:/usr/sbin

fail() {
    echo "$0: $*" >&2
    exit 1
}

# The process id of one of our daemons. A stale file may name another's process, so check whose it is.
pid_of() {
    local pid
    pid=$(cat "$folder/$1.pid" 2>/dev/null) || return 1
    grep -qsaF "$folder/" "/proc/$pid/cmdline" && echo "$pid"
}

# Try a command for up to $1 seconds.
within() {
    local deadline=$((SECONDS + $1))
    until "${@:2}"; do
        ((SECONDS < deadline)) || return 1
        sleep 0.2
    done
}

node_is_up() { sinfo --noheader --format=%t 2>/dev/null | grep -qxE 'idle|mix|alloc'; }
queue_is_empty() { [[ -z $(squeue --noheader 2>/dev/null) ]]; }
has_ended() { ! pid_of "$1" >/dev/null; }

configure() {
    mkdir -p "$folder/state" "$folder/spool"
    (umask 077 && head -c 128 /dev/urandom >"$folder/munge.key")
    cat >"$SLURM_CONF" <<CONF
ClusterName=loopback
SlurmctldHost=localhost(127.0.0.1)
SlurmctldPort=$port
SlurmdPort=$((port + 1))
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthType=auth/munge
AuthInfo=socket=$folder/munge.socket
StateSaveLocation=$folder/state
SlurmdSpoolDir=$folder/spool
SlurmctldPidFile=$folder/slurmctld.pid
SlurmdPidFile=$folder/slurmd.pid
SlurmctldLogFile=$folder/slurmctld.log
SlurmdLogFile=$folder/slurmd.log
MailProg=/bin/true
MpiDefault=none
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
ReturnToService=2
KillWait=10
NodeName=localhost NodeAddr=127.0.0.1 CPUs=4 RealMemory=16384
PartitionName=main Nodes=localhost Default=YES MaxTime=INFINITE State=UP
CONF
}

# With NoInAddrAny a daemon listens where the host's name leads, so it gets a host name of its own.
as_localhost() {
    if getent ahostsv4 "$(hostname)" | head -n 1 | grep -q '^127\.0\.0\.1 '; then
        "$@"
    else
        unshare --uts sh -c 'hostname localhost && exec "$@"' sh "$@"
    fi
}

check_loopback() {
    local daemon pid addresses
    for daemon in slurmctld slurmd; do
        pid=$(pid_of "$daemon") || return 1
        addresses=$(ss --no-header --listening --tcp --udp --numeric --processes | awk "/pid=$pid,/ { print \$5 }")
        [[ -n $addresses ]] && ! grep -qv '^127\.0\.0\.1:' <<<"$addresses" || return 1
    done
}

launch() {
    munged --key-file="$folder/munge.key" --socket="$folder/munge.socket" --pid-file="$folder/munged.pid" \
        --log-file="$folder/munged.log" --seed-file="$folder/munged.seed" &&
        as_localhost slurmctld -c -f "$SLURM_CONF" &&
        as_localhost slurmd -c -N localhost -f "$SLURM_CONF" &&
        within 60 node_is_up
}

start() {
    local program
    for program in munged slurmctld slurmd sinfo ss; do
        command -v "$program" >/dev/null || fail "no $program. Run: apt-get install slurm-wlm munge iproute2"
    done
    if has_ended munged || has_ended slurmctld || has_ended slurmd; then
        stop
        mkdir -p "$(dirname "$folder")"
        mkdir -m 755 "$folder"
        touch "$folder/.slurm-on-loopback"
        configure
        if ! launch </dev/null >&2; then
            tail -n 5 "$folder"/*.log >&2 || true
            stop
            fail "Slurm did not start. If port $port or the next is taken, set SLURM_LOOPBACK_PORT."
        fi
    fi
    check_loopback || { stop && fail "Slurm was not listening on 127.0.0.1 alone, and has been stopped."; }
    printf 'export SLURM_CONF=%q\n' "$SLURM_CONF"
}

stop() {
    local daemon pid
    [[ -e $folder ]] || return 0
    [[ -O $folder && ! -L $folder ]] || fail "$folder is a link, or another user's. Give another folder."
    rmdir "$folder" 2>/dev/null && return 0
    [[ -e $folder/.slurm-on-loopback ]] || fail "$folder was not made by this script. Give another folder."
    if ! has_ended slurmctld && ! has_ended munged; then
        scancel --partition=main || true
        within 30 queue_is_empty || true
    fi
    for daemon in slurmd slurmctld munged; do
        if pid=$(pid_of "$daemon"); then
            kill "$pid" || true
            within 20 has_ended "$daemon" || kill -KILL "$pid"
        fi
    done
    rm -rf "$folder"
}

[[ ${1:-} == start || ${1:-} == stop ]] || fail "usage: $0 start|stop [FOLDER]"
((EUID == 0)) || fail "slurmd must run as root."
"$1"
