# The default router and endpoint:  docker build -t reknit-router deploy/router
FROM debian:bookworm-slim
RUN apt-get update \
 && DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends \
      busybox curl frr iperf3 iproute2 iputils-ping net-tools procps tcpdump \
 && rm -rf /var/lib/apt/lists/*
# With no command, Reknit keeps the container alive itself. It starts FRR where `routing` needs it.
CMD []
