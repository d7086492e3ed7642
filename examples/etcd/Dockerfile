# For the container backends:  docker build -t reknit-etcd examples/etcd
FROM debian:bookworm-slim
RUN apt-get update \
 && DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends \
      curl etcd-client etcd-server \
 && rm -rf /var/lib/apt/lists/*
CMD []
