from fuzz.readers import fuzz


def test_a_short_seeded_run_of_the_readers_finds_nothing():
    read, refused = fuzz(seed=0, rounds=2500)
    assert min(read, refused) > 500
