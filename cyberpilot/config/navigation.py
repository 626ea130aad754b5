"""How a mission maps, plans and avoids."""

from cyberpilot.config.section import Section


class NavigationSettings(Section):
    pass
