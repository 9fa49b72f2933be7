"""The parts of a take: the actions of shape keys, props and targets that go with the rig's."""
