# The members' command, and the client's checks. Its first argument picks one of the functions.
acknowledged=$REKNIT_OUT/acknowledged

call() {
  curl -s --noproxy '*' "$@"
}

member() {
  name=$(uname -n)
  exec etcd --name "$name" --data-dir /var/tmp/etcd --logger zap \
    --listen-client-urls http://0.0.0.0:2379 --advertise-client-urls "http://$name:2379" \
    --listen-peer-urls http://0.0.0.0:2380 --initial-advertise-peer-urls "http://$name:2380" \
    --initial-cluster db1=http://db1:2380,db2=http://db2:2380,db3=http://db3:2380 \
    --heartbeat-interval 100 --election-timeout 1000 --pre-vote
}

leaders_seen() {
  call -m 1 http://db2:2379/metrics | sed -n 's/^etcd_server_leader_changes_seen_total //p'
}

# Makes db1 the leader, so that a fault can aim at it.
ready() {
  all=db1:2379,db2:2379,db3:2379
  etcdctl --endpoints $all endpoint health || exit
  id=$(etcdctl --endpoints db1:2379 endpoint status | sed 's/[^,]*, \([^,]*\),.*/\1/')
  etcdctl --endpoints $all move-leader "$id" && write && leaders_seen > /var/tmp/leaders
}

# Offers a new key to every member. Twenty digits are valid base64, which the API wants.
write() {
  key=$(date +%s%N)0
  call --parallel --parallel-immediate -m 0.15 -d "{\"key\": \"$key\"}" \
    'http://db[1-3]:2379/v3/kv/put' 2> /dev/null | grep -q revision \
    || { echo "no member took the write"; exit 1; }
  echo "$key" >> "$acknowledged"
}

compare() {
  call -m 5 -d '{"key": "AA==", "range_end": "AA==", "keys_only": true}' \
    http://db2:2379/v3/kv/range | grep -o '[0-9]\{20\}' > /var/tmp/stored \
    || { echo "the store gave no keys"; exit 1; }
  lost=$(grep -cvxFf /var/tmp/stored "$acknowledged")
  echo "{\"written\": $(grep -c . "$acknowledged"), \"lost\": $lost}"
  test "$lost" = 0
}

elections() {
  now=$(leaders_seen) && test -n "$now" && echo "{\"elections\": $((now - $(cat /var/tmp/leaders)))}"
}

"$@"
