"""A row for each imagery data set of MOABB 1.7.2, from its loader's source and its description."""

from dataclasses import replace

from moabb_mmi.data.known import loaders
from moabb_mmi.data.known.facts import Archive, Correction, Facts, Size

_EXECUTED = "executed movement"
_ATTEMPTED = "attempted movement"
_SPEECH = "imagined speech"

_UNTYPED = "The loader types no channel, so any that is named like EOG, EMG or ECG is left out."
_ORDER_OF_FILE = "The trials come in the order of the file, which may not be that of the recording."
_NEEDS_BCI2000 = "Reading the files needs the package BCI2kReader."
_NEEDS_RAR = "The download is a RAR archive, which needs unar, unrar or 7z."


def _numbered(first: int, last: int) -> tuple[str, ...]:
    return tuple(str(number) for number in range(first, last + 1))


_DREYER = Facts(
    Size(27, 512, 240),
    archive=Archive("DREYER2023", "MNE-dreyer2023-data/sub-{subject:02d}"),
)
_GUTTMANN_FLURY = Facts(
    Size(62, 1000, 40, 7.5),
    notes=("A person has 1 to 3 sessions.",),
    session_names=_numbered(0, 2),
    has_own_files=True,
)
_SHIN = Facts(
    Size(30, 200, 20, 28),
    notes=("The download needs --accept-terms.",),
    archive=Archive("BBCIFNIRS", "MNE-eegfnirs-data/EEG/subject {subject:02d}/with*/cnt.mat"),
)


def _nguyen(sign: str, folder: str, n_classes: int) -> Facts:
    return Facts(
        Size(60, 256, 300 * n_classes, 2.4),
        task=_SPEECH,
        epoch=(0, 2),
        stacked_by_class=True,
        windows=3,
        archive=Archive(sign.upper(), f"MNE-{sign}-data/{folder}/sub-{{subject:02d}}.mat"),
    )


TABLE: dict[str, Facts] = {
    "AguileraRodriguez2025": Facts(
        Size(24, 500, 120),
        task=_SPEECH,
        notes=("The two sessions have different cues. The second needs the package pyxdf.",),
        session_names=_numbered(1, 2),
        loads_chosen_sessions=True,
        has_own_files=True,
    ),
    "AlexMI": Facts(
        Size(16, 512, 60), code="AlexandreMotorImagery", class_trials=(20, 20), has_own_files=True
    ),
    "BCIComp2020UpperLimb": Facts(
        Size(60, 250, 150, 4.4),
        notes=(_ORDER_OF_FILE,),
        session_names=_numbered(0, 2),
        cue=-3,
        epoch=(0, 4),
        has_own_files=True,
    ),
    "Beetl2021_A": Facts(
        Size(63, 500, 300, 4), notes=("Each run loses its last trial.",), epoch=(0, 4)
    ),
    "Beetl2021_B": Facts(
        Size(32, 200, 320, 4), notes=("Each run loses its last trial.",), epoch=(0, 4)
    ),
    "BNCI2003_004": Facts(
        Size(118, 100, 280, 5.5),
        notes=("Only the labelled trials are loaded: 28 of subject 5.",),
        has_own_files=True,
    ),
    "BNCI2014_001": Facts(
        Size(22, 250, 288),
        session_names=("0train", "1test"),
        class_trials=(72, 72),
        tree=("tongue", "feet", "right_hand", "left_hand"),
        has_own_files=True,
        prepare=loaders.mark_surrogates,
    ),
    "BNCI2014_002": Facts(Size(15, 512, 160, 10.5), class_trials=(80, 80), has_own_files=True),
    "BNCI2014_004": Facts(
        Size(3, 250, 144, 9),
        session_names=("0train", "1train", "2train", "3test", "4test"),
        class_trials=(60, 80),
        has_own_files=True,
    ),
    "BNCI2015_001": Facts(
        Size(13, 512, 200, 10.5),
        session_names=("0A", "1B", "2C"),
        session_counts=dict.fromkeys([8, 9, 10, 11], 3),
        class_trials=(100, 100),
        has_own_files=True,
    ),
    "BNCI2015_004": Facts(
        Size(30, 256, 200, 13),
        session_names=_numbered(0, 1),
        cue=3,
        correction=Correction(
            wrong_events={"math": 1, "letter": 2, "rotation": 3, "count": 4, "baseline": 5},
            wrong_interval=(0, 4),
            events={
                "word_association": 1,
                "subtraction": 2,
                "navigation": 3,
                "right_hand": 4,
                "feet": 5,
            },
            interval=(3, 10),
            reason="MOABB 1.7 calls the classes math, letter, rotation, count and baseline, and "
            "its window ends 1 s after the cue. They are word_association, subtraction, "
            "navigation, right_hand and feet, and last 7 s from the cue, as on the leaderboard.",
        ),
        has_own_files=True,
    ),
    "BNCI2019_001": Facts(Size(61, 256, 360), task=_ATTEMPTED, has_own_files=True),
    "BNCI2020_001": Facts(
        Size(58, 256, 160),
        task=_EXECUTED,
        notes=(
            "Three groups of 15 people wore 58, 32 and 11 electrodes.",
            "The marker of rest is the start of a rest period, so that class may be rare.",
        ),
        has_own_files=True,
    ),
    "BNCI2022_001": Facts(
        Size(64, 256),
        task="piloting a drone",
        notes=("It has one class, so it cannot be scored.",),
        has_own_files=True,
    ),
    "BNCI2024_001": Facts(Size(60, 500, 640, 8.5), task=_EXECUTED, has_own_files=True),
    "BNCI2025_001": Facts(Size(60, 500, 960), task=_EXECUTED, has_own_files=True),
    "BNCI2025_002": Facts(
        Size(60, 200),
        task=_ATTEMPTED,
        notes=("Its marker channel gives only the class snakerun, which cannot be scored alone.",),
        has_own_files=True,
    ),
    "Brandl2020": Facts(
        Size(63, 1000, 504, 7, copies=5), interleaved_run_trials=72, has_own_files=True
    ),
    "Chang2025": Facts(
        Size(59, 1000, 120, 6),
        notes=("If no file is named for the paradigm, the loader takes executed sessions too.",),
    ),
    "Cho2017": Facts(
        Size(64, 512, 200, 7),
        class_trials=(100, 120),
        epoch=(-2, 5),
        stacked_by_class=True,
        order_remark="The data set's authors say that the cues were mixed.",
        has_own_files=True,
    ),
    "Dreyer2023": _DREYER,
    "Dreyer2023A": _DREYER,
    "Dreyer2023B": _DREYER,
    "Dreyer2023C": _DREYER,
    "Forenzo2023": Facts(Size(64, 1000, 15, 60), notes=(_UNTYPED,), has_own_files=True),
    "Gao2026": Facts(
        Size(32, 1000, 400, 13),
        task="visual imagery",
        notes=(
            "Animals, figures and objects have a run each, so only --events of one run can be "
            "ranked.",
        ),
        session_names=_numbered(0, 1),
        session_counts={9: 1, 10: 1},
        has_own_files=True,
    ),
    "GrosseWentrup2009": Facts(
        Size(128, 500, 300, 10), class_trials=(150, 150), has_own_files=True
    ),
    "GuttmannFlury2025_ME": replace(_GUTTMANN_FLURY, task=_EXECUTED),
    "GuttmannFlury2025_MI": _GUTTMANN_FLURY,
    "HefmiIch2025": Facts(
        Size(32, 256, 30, 27),
        notes=("A person has 1 to 6 sessions.",),
        archive=Archive("HEFMIICH2025", "MNE-hefmiich2025-data/sub{subject:02d}_1_epo.mat"),
        offline_error="No EEG epoch files found",
    ),
    "Jeong2020": Facts(
        Size(60, 1000, 550, 12),
        notes=(
            "The loader takes 4 EOG and 7 EMG channels for EEG. They are left out.",
            "Reaching, grasping and twisting have a run each, so only --events of one run can be "
            "ranked.",
        ),
        session_names=_numbered(0, 2),
        has_own_files=True,
    ),
    "Kaneshiro2015": Facts(
        Size(124, 62.5, 5184, 0.6),
        task="looking at pictures",
        notes=("At its rate, the default band needs a lower --fmax.",),
        epoch=(0, 0.5),
        has_own_files=True,
    ),
    "Kaya2018": Facts(
        Size(19, 200, 950, 3),
        session_names=_numbered(0, 2),
        session_counts=dict.fromkeys([2, 3, 5, 6, 7], 3),
        has_own_files=True,
    ),
    "Kumar2024": Facts(
        Size(22, 512, 66, 12),
        session_names=_numbered(0, 5),
        archive=Archive("KUMAR2024", "MNE-kumar2024-data/**/Offline"),
    ),
    "Lee2019_MI": Facts(
        Size(62, 1000, 100, 13),
        notes=("Only the training run is loaded, unless test_run=True.",),
        session_names=_numbered(1, 2),
        loads_chosen_sessions=True,
        class_trials=(50, 50),
        has_own_files=True,
    ),
    "Liu2024": Facts(
        Size(29, 500, 40), cue=-2, archive=Archive("LIU2024", "MNE-liu2024-data/**/edffile")
    ),
    "Liu2025": Facts(
        Size(60, 1000, 80, 12),
        notes=(_UNTYPED, "Only the session pre is loaded, unless sessions=['pre', 'post', ...]."),
        cue=-1,
        has_own_files=True,
    ),
    "Ma2020": Facts(Size(62, 1000, 40), session_names=_numbered(0, 14), has_own_files=True),
    "Nguyen2017_L": _nguyen("nguyen2017l", "Long_words", 2),
    "Nguyen2017_S": _nguyen("nguyen2017s", "Short_words", 3),
    "Nguyen2017_SL": _nguyen("nguyen2017sl", "Short_Long_words", 2),
    "Nguyen2017_V": _nguyen("nguyen2017v", "Vowels", 3),
    "Nieto2022": Facts(
        Size(128, 1024, 188, 7),
        task=_SPEECH,
        notes=(
            "Pronounced, inner and visualized words come in blocks, so choose --events of one of "
            "the three.",
        ),
        session_names=_numbered(1, 3),
        cue=0,
        has_own_files=True,
    ),
    "Ofner2017": Facts(
        Size(61, 512, 420),
        session_names=("0execution", "1imagination"),
        defaults={"imagined": True, "executed": False},
        defaults_reason="MOABB also loads a session of executed movements, which is left out. "
        "'Ofner2017(executed=True)' keeps it.",
        has_own_files=True,
    ),
    "PhysionetMI": Facts(
        Size(64, 160, 174, 4.2),
        code="PhysionetMotorImagery",
        notes=(
            "Hands and feet have other runs than left and right, and the cues come in pairs, so "
            "it is also scored by run.",
            "A few subjects were recorded at 128 Hz, so cross-subject needs --resample.",
        ),
        has_own_files=True,
        prepare=loaders.spare_physionet_runs,
        run_numbers=loaders.physionet_run_numbers,
    ),
    "Pressel2016": Facts(
        Size(6, 1024, 578, 4.1),
        task=_SPEECH,
        notes=(_ORDER_OF_FILE, "Trials that are marked as artefacts are dropped."),
        cue=-2,
        epoch=(0, 4),
        has_own_files=True,
    ),
    "Rozado2015": Facts(
        Size(32, 512, 50, 12),
        notes=(_NEEDS_RAR,),
        archive=Archive("ROZADO2015", "MNE-rozado2015-data/**/{subject}/exp*/experiment.xdf"),
    ),
    "Schirrmeister2017": Facts(Size(128, 500, 960, 7.5), task=_EXECUTED, has_own_files=True),
    "Shin2017A": replace(
        _SHIN, session_names=("0imagery", "2imagery", "4imagery"), class_trials=(10, 10)
    ),
    "Shin2017B": replace(
        _SHIN, task="mental arithmetic", session_names=("1arithmetic", "3arithmetic", "5arithmetic")
    ),
    "Stieger2021": Facts(
        Size(60, 1000, 450),
        notes=(
            "A person has 7 or 11 sessions.",
            "The loader drops trials with artefacts and those shorter than the interval, and "
            "interpolates bad channels.",
            "Left and right, up and down, and all four targets come in blocks.",
        ),
        session_names=_numbered(1, 11),
        loads_chosen_sessions=True,
        has_own_files=True,
        reader=loaders.stieger_from_disk,
    ),
    "Tavakolan2017": Facts(
        Size(32, 1000, 80),
        notes=(_NEEDS_BCI2000,),
        session_names=_numbered(0, 3),
        has_own_files=True,
    ),
    "TrianaGuzman2024": Facts(
        Size(17, 250, 240, 15),
        notes=("Two classes were recorded sitting and two standing.",),
        archive=Archive(
            "TRIANAGUZMAN2024",
            "MNE-trianaguzman2024-data/sub-{subject:03d}/eeg/sub-{subject:03d}_task-sitstand_eeg.set",
        ),
    ),
    "Wairagkar2018": Facts(
        Size(19, 1024, 120, 6),
        task=_EXECUTED,
        notes=("The marker is the start of the tap, not a cue.",),
        epoch=(-3, 3),
        stacked_by_class=True,
        archive=Archive("WAIRAGKAR2018", "MNE-wairagkar2018-data/Participant{subject}.mat"),
    ),
    "Wang2026": Facts(
        Size(62, 1000),
        notes=("Some runs have two of the four classes.",),
        epoch=(0, 5),
        has_own_files=True,
    ),
    "Weibo2014": Facts(
        Size(60, 200, 560, 8.5),
        notes=(
            "The class rest was recorded in one block, so only --events without it can be ranked.",
            _ORDER_OF_FILE,
        ),
        epoch=(0, 8),
        archive=Archive("WEIBO", "MNE-weibo-2014/subject_{subject}.mat"),
    ),
    "Wu2020": Facts(
        Size(122, 1000, 186),
        task=_EXECUTED,
        notes=(_UNTYPED, "The files also hold 8 channels in the ears."),
        has_own_files=True,
    ),
    "Yang2025": Facts(
        Size(59, 1000, 200, 7.5),
        session_names=_numbered(0, 2),
        cue=0,
        archive=Archive(
            "YANG2025", "MNE-yang2025-data/WBCIC_SHU Motor Imagery dataset/**/data.bdf"
        ),
    ),
    "Yi2025": Facts(
        Size(62, 1000, 320, 19),
        archive=Archive("YI2025", "MNE-yi2025-data/FineMI/subject{subject}/EEG"),
    ),
    "Zhang2017": Facts(Size(17, 1000, 360, 10), notes=(_NEEDS_BCI2000, _NEEDS_RAR)),
    "Zhou2016": Facts(Size(14, 250, 150, 10)),
    "Zhou2020": Facts(
        Size(41, 500, 240),
        session_names=_numbered(0, 6),
        montages=(range(1, 13), range(13, 21)),
        has_own_files=True,
    ),
    "Zuo2025": Facts(
        Size(30, 500, 100, 10),
        notes=("The loader subtracts the average of the channels, which lowers the rank.",),
        has_own_files=True,
    ),
}
