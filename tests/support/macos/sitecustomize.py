"""Takes away what macOS lacks, from every Python that has this folder on its path."""

import errno
import os
import resource
import select
import selectors
import signal
import socket
import sys
import sysconfig
import time

LINUX_ONLY = {
    os: "sched_getaffinity sched_setaffinity sched_setscheduler sched_getscheduler SCHED_IDLE "
    "pidfd_open pipe2 eventfd memfd_create O_PATH O_TMPFILE O_DIRECT getxattr listxattr splice "
    "waitid unshare setns fdatasync posix_fallocate posix_fadvise copy_file_range getrandom",
    socket: "TCP_KEEPIDLE TCP_USER_TIMEOUT TCP_CORK TCP_QUICKACK TCP_INFO TCP_CONGESTION AF_PACKET "
    "AF_NETLINK NETLINK_ROUTE SOCK_NONBLOCK SOCK_CLOEXEC SO_PEERCRED SO_PASSCRED SO_MARK "
    "SO_PRIORITY MSG_NOSIGNAL MSG_CMSG_CLOEXEC MSG_MORE MSG_ERRQUEUE",
    select: "epoll EPOLLIN EPOLLOUT POLLRDHUP",
    signal: "pidfd_send_signal sigtimedwait sigwaitinfo SIGRTMIN SIGPWR",
    time: "CLOCK_BOOTTIME pthread_getcpuclockid",
    resource: "RUSAGE_THREAD prlimit",
}


def refuse_proc(event, arguments):
    if event in ("open", "os.listdir", "os.scandir") and str(arguments[0]).startswith("/proc"):
        raise FileNotFoundError(errno.ENOENT, "No such file or directory", arguments[0])
    if event == "ctypes.dlsym" and arguments[1] in ("prctl", "setns", "unshare"):
        raise AttributeError(arguments[1])


def shutdown(self, how, plain=socket.socket.shutdown):
    if self.getsockopt(socket.SOL_SOCKET, socket.SO_ACCEPTCONN):
        raise OSError(errno.ENOTCONN, "Socket is not connected")
    plain(self, how)


def socketpair(family=None, kind=socket.SOCK_STREAM, plain=socket.socketpair):
    if kind == socket.SOCK_SEQPACKET:
        raise OSError(errno.EPROTONOSUPPORT, "Protocol not supported")
    return plain(family, kind)


# These look for the system's own libraries when they are loaded.
sysconfig.get_config_vars()
for name in ("ctypes.util", "urllib.request", "uuid"):
    __import__(name)
for module, names in LINUX_ONLY.items():
    for name in names.split():
        vars(module).pop(name, None)
selectors.DefaultSelector = selectors.PollSelector
socket.socket.shutdown, socket.socketpair, sys.platform = shutdown, socketpair, "darwin"
sys.addaudithook(refuse_proc)
