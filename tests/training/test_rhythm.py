import numpy as np

from wheezewatch.dsp.listening.rhythm.envelopes import BANDS, FRAMES, contrasts
from wheezewatch.dsp.listening.rhythm.microphone import JUDGED_EVERY, Microphone
from wheezewatch.dsp.listening.rhythm.model import load_model, save_model
from wheezewatch.dsp.listening.rhythm.rhythms import RHYTHMS


def test_the_streaming_network_is_the_one_that_is_trained(torch, tmp_path):
    from training.rhythm.network import Network

    torch.manual_seed(0)
    networks = [Network(rhythm).half().float() for rhythm in RHYTHMS]
    save_model(tmp_path / "model.npz", networks[0].arrays() | networks[1].arrays())
    levels = np.random.default_rng(0).normal(0, 6, (4 * JUDGED_EVERY, BANDS, FRAMES)).astype(np.float32)
    microphone = Microphone()
    for hop in levels:
        microphone.add(hop)
        if microphone.due:
            microphone.judge(load_model(tmp_path / "model.npz"))

    whole = torch.from_numpy(contrasts(np.hstack(levels), np.zeros(BANDS), 0))
    for network in networks:
        logits = torch.nn.functional.pad(network(whole[None]), (0, 1))
        expected = logits.softmax(1)[0, :-1].detach().numpy()
        np.testing.assert_allclose(microphone.latest[network.rhythm.name], expected, rtol=1e-4)
