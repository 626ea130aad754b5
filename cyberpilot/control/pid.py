"""One PID loop."""


def clamp(value: float, limit: float) -> float:
    return max(-limit, min(limit, value))


class Pid:
    """The derivative is a measured rate error, so a step in the setpoint gives no kick.

    Against wind-up, the integral has its own limit, and stops growing in the direction in which
    the output is already at its limit.
    """

    def __init__(self, kp: float, ki: float, kd: float, integral_limit: float) -> None:
        self._kp, self._ki, self._kd = kp, ki, kd
        self._integral_limit = integral_limit
        self.integral = 0.0

    def step(
        self,
        error: float,
        rate_error: float,
        feed_forward: float,
        limits: tuple[float, float],
        dt_s: float,
    ) -> float:
        """A `dt_s` of zero freezes the integral."""
        low, high = limits
        wanted = feed_forward + self._kp * error + self._kd * rate_error + self.integral
        if not ((wanted >= high and error > 0) or (wanted <= low and error < 0)):
            self.integral = clamp(self.integral + self._ki * error * dt_s, self._integral_limit)
        return max(low, min(high, wanted))
