"""Where to send packets, as an agent's client tells it."""


def address_of(client, router):
    network, name = router.split("/")
    return next(each.address for each in client.network(network).routers if each.name == name)
