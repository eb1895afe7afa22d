import re


def test_no_point_is_rounded_to_certainty_or_across_the_required_probability(cli, file, tmp_path):
    # The points lie 1.641, 3.4 and 9 u below the limit: Φ is 94.960 %, 99.966 % and all but 1.
    model = file("m.toml", 'format = 1\nequations.y = "x"\ninputs.x = { value = 1, u = 1 }')
    table = file("p.csv", "x\n8.359\n6.6\n1")
    rule = "--upper", 10, "--min-probability", 0.95, "--trials", 0
    done = cli("budget", model, "--over", table, *rule, "--output", tmp_path / "r.xlsx")
    assert re.search(r"94\.96 +fail.* 99\.97 +pass.* > 99\.99 +pass", done.out, re.S)
