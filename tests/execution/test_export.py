import csv
import io
import math
import struct

import numpy as np
import pytest

from planner_np.base.errors import InputError
from planner_np.execution.export.ros_names import namespaces
from planner_np.execution.export.trajectories import sample_trajectories, to_csv, to_mushr
from planner_np.model.parts import RobotModel


@pytest.fixture(scope="module")
def short(written):
    """Facing up: 1 s forward, 2 s pushing on an arc, the pause, and 0.5 s back."""
    return written({"r1": ((1, 2, math.pi / 2), [(0.2, 0), (0.3, 0.5, "b1"), (-0.1, 0)])})


@pytest.fixture(scope="module")
def bags():
    pytest.importorskip("rosbags")
    return pytest.importorskip("planner_np.execution.export.bags")


def read_bag(path):
    from rosbags.highlevel import AnyReader

    with AnyReader([path]) as bag:
        return {
            connection.topic: bag.deserialize(raw, connection.msgtype)
            for connection, _, raw in bag.messages()
        }


def test_csv_gives_time_pose_speed_steering_and_load(short):
    rows = list(csv.DictReader(io.StringIO(to_csv(sample_trajectories(short, 2)))))
    assert [float(row["time"]) for row in rows] == [*np.arange(0, 4.1, 0.5), 4.3]
    assert [float(row["speed"]) for row in rows] == [0.2] * 2 + [0.15] * 4 + [0, 0, -0.2, 0]
    assert [row["load"] for row in rows] == [""] * 2 + ["b1"] * 4 + [""] * 4
    state = [float(rows[2][key]) for key in ("x", "y", "yaw", "steering")]
    assert state == pytest.approx([1, 2.2, math.pi / 2, math.atan(0.29 * 0.5)], abs=1e-6)


def test_names_stay_text_in_csv(written):
    plan = written({"=1+1": ((1, 1, 0), [(0.3, 0, '@a,"b"')])})
    row = next(csv.DictReader(io.StringIO(to_csv(sample_trajectories(plan, 1)))))
    assert (row["robot"], row["load"]) == ("'=1+1", '\'@a,"b"')


def test_a_robot_without_moves_has_its_start(written):
    (trajectory,) = sample_trajectories(written({"r1": ((1, 2, 3), [])}), 10)
    assert trajectory.times.tolist() == [0]
    assert trajectory.poses == pytest.approx(np.array([[1, 2, 3]]))


def test_too_many_samples_are_refused(written):
    with pytest.raises(InputError, match="lower the rate"):
        sample_trajectories(written({"r1": ((1, 1, 0), [1e6, (1, 0)])}), 10)


def test_the_mushr_string_is_big_endian_hex(short):
    poses, modes, times, frame = to_mushr(sample_trajectories(short, 1)[0], "map").split("!")
    assert poses.split(";")[:2] == ["3f800000,40000000,3fc90fdb", "3f800000,400ccccd,3fc90fdb"]
    assert (len(poses.split(";")), modes, frame) == (6, "n;p;p;n;n;n", "map")
    seconds = [struct.unpack(">f", bytes.fromhex(word))[0] for word in times.split(";")]
    assert seconds == pytest.approx([0, 1, 2, 3, 4, 4.3])


@pytest.mark.parametrize(("writer", "name"), [("write_ros1", "a.bag"), ("write_ros2", "a")])
def test_a_bag_reads_back_as_a_stamped_path_for_each_robot(bags, crossing, tmp_path, writer, name):
    trajectories = sample_trajectories(crossing, 10)
    getattr(bags, writer)(tmp_path / name, trajectories, "world")
    messages = read_bag(tmp_path / name)
    assert [path.name for path in tmp_path.iterdir()] == [name]
    for trajectory in trajectories:
        path = messages[f"/{trajectory.robot}/planned_path"]
        assert {each.header.frame_id for each in (path, *path.poses)} == {"world"}
        rows = [
            (
                each.header.stamp.sec + each.header.stamp.nanosec / 1e9,
                each.pose.position.x,
                each.pose.position.y,
                2 * math.atan2(each.pose.orientation.z, each.pose.orientation.w),
            )
            for each in path.poses
        ]
        expected = np.column_stack([trajectory.times, trajectory.poses])
        assert np.array(rows) == pytest.approx(expected)


def test_the_ros1_bag_holds_the_mushr_string(bags, short, tmp_path):
    trajectories = sample_trajectories(short, 10)
    bags.write_ros1(tmp_path / "a.bag", trajectories, "map")
    message = read_bag(tmp_path / "a.bag")["/r1/planned_path_serialized"]
    assert message.data == to_mushr(trajectories[0], "map")


def test_a_ros2_bag_never_replaces_a_folder(bags, short, tmp_path):
    with pytest.raises(InputError, match="exists already"):
        bags.write_ros2(tmp_path, sample_trajectories(short, 10), "map")


def test_any_names_become_distinct_ros_names():
    names = namespaces(["car 1", "car_1", "7", "Zoë", "车", "../"])
    assert list(names.values()) == ["car_1_2", "car_1", "car7", "Zoe", "car", "car_2"]


def test_csv_gives_a_differential_drive_a_turn_rate_and_no_steering(mixed):
    rows = list(csv.DictReader(io.StringIO(to_csv(sample_trajectories(mixed, 1)))))
    car, turning = rows[1], rows[[row["robot"] for row in rows].index("r2") + 1]
    assert float(car["turn_rate"]) == pytest.approx(0.15 * 0.2) and float(car["steering"]) > 0
    state = [turning[key] for key in ("x", "y", "yaw", "speed", "steering", "turn_rate")]
    assert state == ["1.27", "2.0", "0.5", "0.0", "", "-1.0"]


def test_each_car_steers_by_its_own_wheelbase(written):
    scripts = {"r1": ((1, 1, 0), [(1, 0.5)]), "r2": ((1, 3, 0), [(1, 0.5)])}
    plan = written(scripts, models={"r2": RobotModel(wheelbase=0.2)})
    angles = [each.steering[0] for each in sample_trajectories(plan, 1)]
    assert np.tan(angles) == pytest.approx([0.145, 0.1])
    assert to_csv(sample_trajectories(plan, 1)).startswith(
        "robot,time,x,y,yaw,speed,steering,load\n"
    )


def test_the_mushr_string_is_only_for_cars(bags, mixed, tmp_path):
    trajectories = sample_trajectories(mixed, 10)
    with pytest.raises(InputError, match=r"r2 is a differential drive.*cannot turn in place"):
        to_mushr(trajectories[1], "map")
    bags.write_ros1(tmp_path / "a.bag", trajectories, "map")
    topics = {topic for topic in read_bag(tmp_path / "a.bag") if "path" in topic}
    assert topics == {"/r1/planned_path", "/r1/planned_path_serialized", "/r2/planned_path"}
