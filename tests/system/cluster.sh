#!/bin/bash
# A one-node Slurm cluster, with all its files in the folder given. Its daemons listen on every interface, so
# run it only inside new network, host-name and process namespaces; it ends with them.
set -euo pipefail
cd "$1"
hostname localhost
ip link set lo up
ip addr add 127.0.0.2/8 dev lo
mkdir state spool
mungekey -c -k "$PWD/munge.key"
munged -F -f --key-file="$PWD/munge.key" --socket="$PWD/munge.socket" --pid-file="$PWD/munge.pid" \
  --seed-file="$PWD/munge.seed" &
echo CgroupPlugin=cgroup/v1 >cgroup.conf
cat >slurm.conf <<END
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
AuthInfo=socket=$PWD/munge.socket,cred_expire=5
SlurmUser=root
StateSaveLocation=$PWD/state
SlurmdSpoolDir=$PWD/spool
SlurmctldPidFile=$PWD/slurmctld.pid
SlurmdPidFile=$PWD/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SchedulerParameters=sched_interval=1,batch_sched_delay=0
SlurmdParameters=config_overrides
NodeName=localhost NodeAddr=127.0.0.1 CPUs=3
PartitionName=other Nodes=localhost Default=YES State=DOWN
PartitionName=main Nodes=localhost
END
until [[ -S munge.socket ]]; do sleep 0.1; done
export SLURM_CONF=$PWD/slurm.conf
slurmctld -D &
slurmd -D &
wait
