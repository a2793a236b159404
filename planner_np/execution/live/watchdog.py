#!/usr/bin/env python3
"""Run this on a ROS 2 robot whose base keeps its last command for ever, such as a TurtleBot3.

It passes each Twist from multipush/cmd_vel on to cmd_vel, and sends zero when they stop coming
and when it ends. It needs rclpy from Humble on, and nothing of MultiPush.
Give a namespace as to any node: --ros-args -r __ns:=/r1
"""

from __future__ import annotations

import argparse
import math
import signal
import sys
import threading
import time

import rclpy
from geometry_msgs.msg import Twist, TwistStamped
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.signals import SignalHandlerOptions
from rclpy.subscription import Subscription
from rclpy.utilities import remove_ros_args

INPUT, OUTPUT = "multipush/cmd_vel", "cmd_vel"
PERIOD = 0.02  # seconds between two looks at the clock
BRAKES = 10  # zeros that make a stop; after them, a joystick has the topic to itself
ENDINGS = "SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGTSTP"
# A command that was lost is of no use when it is sent again.
NEWEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)


class Watchdog(Node):
    """It listens only while the base does, so that the driver can tell if the base is gone."""

    def __init__(self, stamped: bool, timeout: float) -> None:
        super().__init__("multipush_watchdog")
        self._stamped, self._timeout = stamped, timeout
        self._output = self.create_publisher(TwistStamped if stamped else Twist, OUTPUT, 1)
        self._input: Subscription | None = None
        self._heard = -math.inf  # by the monotonic clock, which nobody sets
        self._brakes = 0  # zeros since the last command

    def check(self) -> None:
        if self._output.get_subscription_count():
            self._input = self._input or self._listen()
            if time.monotonic() - self._heard > self._timeout and self._brakes < BRAKES:
                self.brake()
            return
        if self._input:
            self.destroy_subscription(self._input)
        self._input, self._brakes = None, 0
        kind, other = ("TwistStamped", "without") if self._stamped else ("Twist", "with")
        self.get_logger().warning(
            f"nothing listens on {self._output.topic_name} for {kind}; start the base, or run"
            f" this {other} --stamped",
            throttle_duration_sec=5,
        )

    def brake(self) -> None:
        self._send(Twist())
        self._brakes += 1

    def _listen(self) -> Subscription:
        subscription = self.create_subscription(Twist, INPUT, self._relay, NEWEST)
        self.get_logger().info(f"guarding {self._output.topic_name}")
        return subscription

    def _relay(self, twist: Twist) -> None:
        self._heard, self._brakes = time.monotonic(), 0
        self._send(twist)

    def _send(self, twist: Twist) -> None:
        message = twist
        if self._stamped:
            message = TwistStamped(twist=twist)
            message.header.stamp = self.get_clock().now().to_msg()
        self._output.publish(message)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--stamped", action="store_true", help="the base takes TwistStamped")
    parser.add_argument(
        "--timeout", type=float, default=0.3, help="seconds of silence that stop the robot (0.3)"
    )
    options = parser.parse_args(remove_ros_args(sys.argv)[1:])
    if not 0.1 <= options.timeout <= 5:
        parser.error("--timeout must be from 0.1 to 5 seconds")

    # rclpy's own handlers would shut the node down before its last zeros are sent.
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    ended = threading.Event()
    for name in ENDINGS:
        signal.signal(getattr(signal, name), lambda *_: ended.set())
    watchdog, executor = Watchdog(options.stamped, options.timeout), SingleThreadedExecutor()
    executor.add_node(watchdog)
    try:
        while not ended.is_set():
            executor.spin_once(timeout_sec=PERIOD)
            watchdog.check()
    finally:
        for _ in range(BRAKES):
            watchdog.brake()
            time.sleep(PERIOD)
        watchdog.destroy_node()
        rclpy.shutdown()


if __name__ == "__main__":
    main()
