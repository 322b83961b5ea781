#!/usr/bin/env bash
# Runs a command beside a Trino cluster on loopback, a coordinator and two workers, and then stops the cluster.
# TRINO_ENV is the folder that this made: micromamba create -p FOLDER -c conda-forge trino-server=434
set -euo pipefail
home=${TRINO_ENV:?Set TRINO_ENV to a conda environment that has trino-server.}
port=${TRINO_PORT:-18080}
server=$home/opt/trino-server
work=$(mktemp -d)

launcher() {
  PATH=$home/bin:$PATH JAVA_HOME=$home/lib/jvm python3 "$server/bin/launcher.py" "$1" \
    --etc-dir "$work/$2/etc" --data-dir "$work/$2/data"
}

stop() {
  for node in 0 1 2; do launcher kill $node >/dev/null || true; done
  rm -rf "$work"
}
trap stop EXIT

mkdir "$work/plugin"
ln -s "$server/plugin/memory" "$server/plugin/tpch" "$work/plugin"
echo "127.0.0.1 localhost $(hostname)" >"$work/hosts"

for node in 0 1 2; do
  etc=$work/$node/etc
  mkdir -p "$etc/catalog"
  printf '%s\n' node.environment=test "node.id=node$node" node.{bind-ip,internal-address,external-address}=127.0.0.1 \
    >"$etc/node.properties"
  printf '%s\n' -Xmx1500M -XX:+UseG1GC -XX:TieredStopAtLevel=1 -Djdk.attach.allowAttachSelf=true \
    -Djava.net.preferIPv4Stack=true "-Djdk.net.hosts.file=$work/hosts" >"$etc/jvm.config"
  printf '%s\n' "http-server.http.port=$((port + node))" "discovery.uri=http://127.0.0.1:$port" tracing.enabled=false \
    "plugin.dir=$work/plugin" query.remote-task.max-error-duration=10s >"$etc/config.properties"
  if [ $node = 0 ]; then
    printf '%s\n' coordinator=true node-scheduler.include-coordinator=false web-ui.enabled=false \
      query-manager.required-workers=2 >>"$etc/config.properties"
  else
    echo coordinator=false >>"$etc/config.properties"
  fi
  printf '%s\n' connector.name=memory memory.max-data-per-node=400MB >"$etc/catalog/memory.properties"
  echo connector.name=tpch >"$etc/catalog/tpch.properties"
  launcher start $node >/dev/null
done

for node in 0 1 2; do
  log=$work/$node/data/var/log/server.log
  until grep -qs 'SERVER STARTED' "$log"; do
    if [ $SECONDS -gt 300 ] || ! launcher status $node >/dev/null; then
      echo "Trino's node $node did not start." >&2
      tail -n 30 "$work/$node"/data/var/log/*.log >&2
      exit 1
    fi
    sleep 2
  done
done

TAULINE_TRINO_HOST=127.0.0.1:$port TAULINE_TRINO_WORKER_PID_FILE=$work/2/data/var/run/launcher.pid "$@"
