"""An object's constant-velocity Kalman filter on the ground plane."""

from __future__ import annotations

from mot_tracker.fusion.plane import Gaussian


class Motion:
    """The covariance is kept as its blocks: of the place, of the velocity, and between them."""

    def __init__(self, time: float, place: Gaussian, velocity: Gaussian) -> None:
        self.time = time
        self.place = place
        self.velocity = velocity
        self._between = (0.0, 0.0, 0.0, 0.0)  # x with vx, x with vy, y with vx, y with vy

    def place_at(self, time: float, power: float) -> Gaussian:
        """Before or after its own time. `power` is the acceleration noise, in m^2/s^3."""
        gap = time - self.time
        if not gap:
            return self.place
        x, y, xx, xy, yy = self.place
        u, v, uu, uv, vv = self.velocity
        xu, xv, yu, yv = self._between
        noise = power * abs(gap) ** 3 / 3
        return (
            x + gap * u,
            y + gap * v,
            xx + gap * (2 * xu + gap * uu) + noise,
            xy + gap * (xv + yu + gap * uv),
            yy + gap * (2 * yv + gap * vv) + noise,
        )

    def move_to(self, time: float, power: float) -> None:
        gap = time - self.time
        if not gap:
            return
        self.place = self.place_at(time, power)
        u, v, uu, uv, vv = self.velocity
        xu, xv, yu, yv = self._between
        noise = power * abs(gap)
        both = noise * gap / 2
        self._between = xu + gap * uu + both, xv + gap * uv, yu + gap * uv, yv + gap * vv + both
        self.velocity = u, v, uu + noise, uv, vv + noise
        self.time = time

    def correct(self, time: float, measured: Gaussian, power: float) -> None:
        """A measurement from the past is applied there, less the surer the older it is."""
        now = max(self.time, time)
        self.move_to(time, power if time == now else 0.0)
        noise = power * (now - time) ** 3 / 3
        x, y, xx, xy, yy = self.place
        u, v, uu, uv, vv = self.velocity
        xu, xv, yu, yv = self._between
        a, b, c = xx + measured[2] + noise, xy + measured[3], yy + measured[4] + noise
        scale = 1 / (a * c - b * b)
        a, b, c = scale * c, -scale * b, scale * a
        # The gains of x, y, vx and vy on the innovation's x and y.
        x1, x2, y1, y2 = xx * a + xy * b, xx * b + xy * c, xy * a + yy * b, xy * b + yy * c
        u1, u2, v1, v2 = xu * a + yu * b, xu * b + yu * c, xv * a + yv * b, xv * b + yv * c
        off_x, off_y = measured[0] - x, measured[1] - y
        self.place = (
            x + x1 * off_x + x2 * off_y,
            y + y1 * off_x + y2 * off_y,
            xx - x1 * xx - x2 * xy,
            xy - x1 * xy - x2 * yy,
            yy - y1 * xy - y2 * yy,
        )
        self.velocity = (
            u + u1 * off_x + u2 * off_y,
            v + v1 * off_x + v2 * off_y,
            uu - u1 * xu - u2 * yu,
            uv - u1 * xv - u2 * yv,
            vv - v1 * xv - v2 * yv,
        )
        self._between = (
            xu - x1 * xu - x2 * yu,
            xv - x1 * xv - x2 * yv,
            yu - y1 * xu - y2 * yu,
            yv - y1 * xv - y2 * yv,
        )
        self.move_to(now, 0.0)

    def correct_velocity(self, measured: Gaussian) -> None:
        """At its own time. The step is that for a place, with the two halves exchanged."""
        self._exchange()
        self.correct(self.time, measured, 0.0)
        self._exchange()

    def _exchange(self) -> None:
        xu, xv, yu, yv = self._between
        self.place, self.velocity, self._between = self.velocity, self.place, (xu, yu, xv, yv)
