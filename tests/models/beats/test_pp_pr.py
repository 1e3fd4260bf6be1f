from models.beats.pp_pr import diagram_points


def test_windows_of_30_s_overlap_by_15_and_a_sparse_one_gives_no_point():
    beats = [(time_s + 0.5, 1000 if time_s < 30 else 800, 160) for time_s in range(48)]
    assert list(diagram_points(beats)) == [(0, 1000, 160, 30), (15, 900, 160, 30), (30, 800, 160, 18)]
