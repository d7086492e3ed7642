# The members' command, and the client's checks. Its first argument picks one of the functions.
acknowledged=$REKNIT_OUT/acknowledged

call() {
  timeout 0.3 redis-cli "$@" 2> /dev/null
}

# Each member saves every write, and keeps its files through a crash. db1 starts as the master.
member() {
  mkdir -p /var/tmp/redis && cd /var/tmp/redis || exit
  if [ ! -e redis.conf ]; then
    master=$(getent ahostsv4 db1 | sed 's/ .*//; q')
    printf '%s\n' 'protected-mode no' 'appendonly yes' 'appendfsync always' 'repl-diskless-sync-delay 0' > redis.conf
    [ "$(uname -n)" = db1 ] || echo "replicaof $master 6379" >> redis.conf
    printf '%s\n' 'protected-mode no' "sentinel monitor store $master 6379 2" \
      'sentinel down-after-milliseconds store 700' 'sentinel failover-timeout store 2000' > sentinel.conf
  fi
  redis-server redis.conf &
  until call info replication | grep -q 'connected_slaves:2\|master_link_status' || [ -e started ]; do sleep 0.1; done
  touch started
  exec redis-server sentinel.conf --sentinel
}

# As Sentinel's clients do, it believes the first Sentinel that answers.
master() {
  for each in ${1:-db1 db2 db3}; do
    call -h "$each" -p 26379 sentinel get-master-addr-by-name store | sed q | grep . && return
  done
}

ready() {
  for each in db1 db2 db3; do
    call -h $each -p 26379 sentinel master store | tr '\n' ' ' | grep -q 'num-slaves 2 num-other-sentinels 2' || exit
  done
  write
}

write() {
  key=$(date +%s%N)
  [ "$(call -h "$(master)" sadd written "$key")" = 1 ] || { echo "no master took the write"; exit 1; }
  echo "$key" >> "$acknowledged"
}

# Waits until the Sentinels agree on a master that answers, and asks that.
compare() {
  for _ in $(seq 100); do
    at=$(master db1)
    [ "$at" = "$(master db2)" ] && [ "$at" = "$(master db3)" ] && call -h "$at" role | grep -q '^master' \
      && call -h "$at" smembers written > /var/tmp/stored && break
    sleep 0.1
  done
  [ -e /var/tmp/stored ] || { echo "the Sentinels agree on no master"; exit 1; }
  lost=$(grep -cvxFf /var/tmp/stored "$acknowledged")
  echo "{\"written\": $(grep -c . "$acknowledged"), \"lost\": $lost}"
  test "$lost" = 0
}

"$@"
