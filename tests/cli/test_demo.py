import ddrom


def test_the_closure_brings_the_prediction_to_the_floor(demo):
    data, _ = demo
    assert data["prediction"][0] > data["training"][1]
    for name, floor in data["floor"].items():
        closed, plain = (data["errors"][f"ddrom, {w} closure"][name] for w in ("with", "no"))
        assert floor <= closed < 1.1 * floor < plain


def test_it_leaves_a_model_and_a_picture(demo):
    data, folder = demo
    assert ddrom.load(folder / "model.h5").summary.modes == data["modes"]
    assert (folder / "demo.png").read_bytes().startswith(b"\x89PNG")
