from wheezewatch.devices.files.opening import find_recordings, passed_over


def make(folder, *names):
    for name in names:
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).touch()
    return [folder / name for name in names]


def named(folder, *others):
    return [each.removeprefix(f"{folder}/").split(" is passed")[0] for each in passed_over([folder, *others])]


def test_what_phones_write_is_found_and_the_systems_clutter_is_not_mentioned(tmp_path):
    recordings = make(tmp_path, "a.m4a", "b.WAV", "c.webm", "d.caf", "e.w64", "f.MOV", "night 2/a.edf")
    make(tmp_path, "._b.wav", ".DS_Store", ".git/HEAD")
    assert (find_recordings([tmp_path]), passed_over([tmp_path])) == (recordings, [])


def test_every_other_file_is_named(tmp_path):
    recordings = make(tmp_path, "a.wav")
    make(tmp_path, ".old/b.wav", "REC001", "log.txt")
    (tmp_path / "gone.wav").symlink_to(tmp_path / "nothing")
    (tmp_path / "more").symlink_to(tmp_path / ".old")
    assert find_recordings([tmp_path]) == recordings
    assert named(tmp_path) == [".old/b.wav", "REC001", "gone.wav", "log.txt", "more"]
    assert "log.txt" not in named(tmp_path, tmp_path / "log.txt")


def test_a_wfdb_record_counts_once(tmp_path):
    make(tmp_path, "a.hea", "a.dat", "b.hea", "b.wav")
    assert find_recordings([tmp_path]) == [tmp_path / "a.hea", tmp_path / "b.wav"]
    assert named(tmp_path) == ["b.hea"]
