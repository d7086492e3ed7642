"""What a containerlab node's image would start, where the backend has no images."""

import re

from reknit.scenarios.labs.lab import Command, Node

_BIRD_FOLDERS = "/etc", "/etc/bird", "/usr/local/etc", "/usr/local/etc/bird", "/config"
_BIRD = "sh", "-c", 'mkdir -p /run/bird && exec bird -f -c "$0"'
_TOOLBOX = re.compile(
    r"alpine|busybox|debian|ubuntu|centos|fedora|(rocky|alma|arch)linux|python|frr|kathara"
    r"|multitool|netshoot|tool(s|box)|client|host|reknit-router",
    re.IGNORECASE,
)
"""Images that people take for the programs in them, and that start nothing which a lab needs."""


def take_bird(node: Node) -> bool:
    """Give a node the command by which its image would start BIRD, if it would."""
    if node.command or "bird" not in node.image.lower():
        return False
    named = (target for target in node.binds if re.search(r"/bird[^/]*\.conf$", target))
    for target in (*(f"{folder}/bird.conf" for folder in _BIRD_FOLDERS), *named):
        if node.bound(target):
            node.command, node.has_entrypoint = Command([*_BIRD, target], node.place), True
            return True
    return False


def warn_of_image(node: Node) -> None:
    """Only its name tells, since the image need not be there."""
    name = node.image.partition("@")[0].rpartition("/")[2].partition(":")[0]
    if name and not (node.command or node.files or _TOOLBOX.search(name)):
        lack = f"what the image {node.image[:100]} starts runs only in a container"
        node.place.warn(f"{lack}; on `netns` and `mininet`, start it with `cmd`", node.name)
