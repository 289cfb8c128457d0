"""A decoder that was fitted on Epochs knows their window and band. The signals are noise."""

import pickle

import mne
import numpy as np
import pytest

from moabb_mmi import DataWarning, make_decoder

pytestmark = pytest.mark.filterwarnings("error")
LABELS = np.arange(12) % 2
RAW = mne.io.RawArray(
    1e-5 * np.random.default_rng(0).normal(size=(3, 7000)),
    mne.create_info(["C3", "Cz", "C4"], 100, "eeg"),
    verbose="error",
)


def cut(tmin=0.5, tmax=3, band=(8, 32)):
    raw = RAW.copy().filter(*band, method="iir", verbose="error")
    events = np.c_[300 + 500 * np.arange(12), 0 * LABELS, 1 + LABELS]
    return mne.Epochs(raw, events, None, tmin, tmax, None, preload=True, verbose="error")


@pytest.fixture(scope="module", params=["TS+MMI", "MMI-LinT", "TS+MMI-Transfer"])
def decoder(request):
    return pickle.loads(pickle.dumps(make_decoder(request.param).fit(cut(), LABELS)))


@pytest.mark.parametrize(
    ("trials", "message"),
    [
        (cut(-2, 0.5), "from -2 to 0.5 s, but .* from 0.5 to 3 s"),
        (cut(0.5, 2), "from 0.5 to 2 s, but"),
        ([cut(0, 2.5)[0]], "from 0 to 2.5 s, but"),
        (cut(0.5, 2).get_data(), "last 1.5 s, but"),
        (cut(band=(4, 32)), "are 4 and 32 Hz, but .* from 8 to 32 Hz"),
        (cut(band=(8, None)), "are 8 and 50 Hz"),
    ],
    ids=["shifted", "shorter", "list", "array", "highpass", "lowpass"],
)
def test_another_window_or_band_is_named(decoder, trials, message):
    with pytest.warns(DataWarning, match=message):
        decoder.predict(trials)


def test_the_same_trials_in_other_forms_pass(decoder):
    epochs = cut()
    expected = decoder.predict(epochs).tolist()
    for trials in (epochs.get_data(), [epochs[index] for index in range(12)], cut(0.5, 2.99)):
        assert decoder.predict(trials).tolist() == expected


def test_filters_outside_the_eeg_and_fits_on_arrays_give_no_warning():
    decoder = make_decoder("CSP").fit(cut(band=(0.1, None)), LABELS)
    assert len(decoder.predict(cut(band=(1, None)))) == 12
    decoder = make_decoder("CSP", sfreq=100).fit(cut().get_data(), LABELS)
    assert len(decoder.predict(cut(0, 2))) == 12


def test_a_model_of_an_earlier_release_knows_no_window():
    decoder = make_decoder("CSP").fit(cut(), LABELS)
    saved = vars(decoder["covariances"]._layout)
    del saved["window"], saved["band"]
    assert len(pickle.loads(pickle.dumps(decoder)).predict(cut(-2, 0, band=(4, 32)))) == 12


def test_a_continuous_recording_is_refused_with_the_cure(decoder):
    for given in (RAW, [RAW, RAW]):
        with pytest.raises(ValueError, match=r"Cut it with mne\.Epochs"):
            decoder.predict(given)
