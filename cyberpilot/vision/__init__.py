"""From pictures to tag corners, and from corners to poses."""
