"""Planning: what fails together (`contingencies`), and which new links would help (`reinforce`).

A failure is a node, a link or a risk, which fails all that name it. Its loss is the connected pairs
that it breaks, or under the service objective the weight that it leaves unserved. A failed node's
own pairs and weight count.
"""
