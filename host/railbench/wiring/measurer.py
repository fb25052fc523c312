"""The measurer's front end, which the bench models. docs/measurer.md gives the reasons."""

from railbench.boards import BoardSpec
from railbench.errors import InputError
from railbench.measurer import circuit as values
from railbench.station import TerminalSpec
from railbench.wiring.circuit import GROUND, LOGIC_SUPPLY, Block, Circuit, Ladder, Part, PinUse
from railbench.wiring.ethernet import ethernet_blocks, ethernet_uses
from railbench.wiring.parts import box, capacitor, decoupling, pull_down, resistor, two_ended

_NOTES = [
    "The probe is not isolated from the board. On a live circuit, run the measurer from a battery "
    "and use Wi-Fi or Ethernet, or put an isolator in its USB cable.",
]
_EXACT = "0.1 %"
_STABLE = "C0G or film, 1 %"
_DMA_PINS = (26, 27, 28)


def measurer_circuit(board: BoardSpec, _: TerminalSpec) -> Circuit:
    blocks = [_adapter(), _bias(), _voltage(), _coil("A"), _coil("B"), _gains(), _return()]
    uses = ethernet_uses(board) + _uses(board)
    return Circuit("measurer", board, uses, ethernet_blocks(board) + blocks, notes=_NOTES)


def _uses(board: BoardSpec) -> list[PinUse]:
    pins = board.measurer_pins
    analog = {"shared": pins.shared, "coil_a": pins.coil_a, "coil_b": pins.coil_b}
    if pins.sampler == "dma" and (tuple(analog.values()) != _DMA_PINS or not pins.chip):
        raise InputError(
            f"{board.name}: measurer: the DMA sampler needs a chip, and takes shared, coil_a and "
            "coil_b on GPIO 26, 27 and 28. Give those."
        )
    gains = (
        ("voltage_gain", "V_GAIN", pins.voltage_gain),
        ("current_gain", "I_GAIN", pins.current_gain),
    )
    return [
        *(
            PinUse(f"measurer.{name}", gpio, "analog", name.upper())
            for name, gpio in analog.items()
        ),
        PinUse("measurer.switch", pins.switch, "output", "SWITCH"),
        *(
            PinUse(f"measurer.{name}.{bit}", gpio, "output", f"{net}{bit}")
            for name, net, gpios in gains
            for bit, gpio in enumerate(gpios)
        ),
    ]


def _adapter() -> Block:
    def lead(clip: str, inside: str) -> Ladder:
        fused = f"{clip}_FUSED"
        fuse = two_ended("F", "fuse", "50 mA", "fuse, 500 V", (clip, fused))
        return Ladder(clip, fuse, resistor(values.ADAPTER_OHM, fused, inside, "0.1 %, 700 V"))

    return Block(
        "Protective adapter",
        "In a case of its own, at the clips. Whatever fails behind it, the track sees 1 MΩ.",
        [lead("CLIP1", "PROBE"), lead("CLIP2", "BIAS")],
    )


def _bias() -> Block:
    divider = resistor(20e3, LOGIC_SUPPLY, "BIAS_SET"), resistor(13e3, "BIAS_SET", GROUND)
    return Block(
        "Bias",
        "Every signal swings about 1.3 V, the middle of an ESP32's linear range.",
        [
            Ladder(LOGIC_SUPPLY, *divider, capacitor(1e-6, "BIAS_SET")),
            _amplifiers("BIAS_SET BIAS BIAS"),
            decoupling(chips=7),
        ],
    )


def _voltage() -> Block:
    return Block(
        "Voltage",
        "A divider to 2.4 mV/V, a 3 Hz coupling, a 500 Hz anti-alias filter and the gain stage.",
        [
            _amplifiers("PROBE V1 V1", "V2 V3 V3", "V5 V6 V6", "V6 V_FEEDBACK V_TAP0"),
            Ladder("PROBE", resistor(values.DIVIDER_OHM, "PROBE", "BIAS", _EXACT)),
            *_filters("V", values.VOLTAGE_LOW_PASS_OHM),
            _ladder("V", "V_TAP0", values.VOLTAGE_LADDER_OHM),
        ],
    )


def _coil(arm: str) -> Block:
    coil, summing, output = f"{arm}_COIL", f"{arm}_SUM", f"{arm}1"
    stages = (f"BIAS {summing} {output}", f"{arm}2 {arm}3 {arm}3", f"{arm}5 {arm}6 {arm}6")
    return Block(
        f"Coil {arm}",
        "An integrator to 11 mV/A, a 3 Hz coupling, a 100 Hz low-pass and the gain stage. Both "
        "coils' arrows point the way that the signal current goes.",
        [
            box(
                "L",
                "333 mV/kA",
                "Rogowski coil, at 50 Hz",
                ":-=BIAS",
                f":+={coil}",
                "Rogowski coil",
            ),
            _amplifiers(*stages, f"{arm}6 {arm}_FEEDBACK COIL_{arm}"),
            Ladder(coil, resistor(values.INTEGRATOR_OHM, coil, summing, _EXACT)),
            Ladder(summing, capacitor(values.INTEGRATOR_FARAD, summing, output, _STABLE)),
            Ladder(summing, resistor(values.INTEGRATOR_LEAK_OHM, summing, output)),
            *_filters(arm, values.COIL_LOW_PASS_OHM),
            _ladder(arm, f"COIL_{arm}", values.COIL_LADDER_OHM),
        ],
    )


def _gains() -> Block:
    def multiplexer(x_taps: str, y_taps: str, feedbacks: str, select: str) -> Part:
        inputs = "12:X0={} 14:X1={} 15:X2={} 11:X3={} 1:Y0={} 5:Y1={} 2:Y2={} 4:Y3={}"
        outputs = "16:VCC=3V3 13:X={} 3:Y={}".format(*feedbacks.split(" "))
        outputs += f" 10:S0={select}0 9:S1={select}1 6:/E=GND 7:VEE=GND 8:GND=GND"
        taps = inputs.format(*x_taps.split(), *y_taps.split())
        return box("U", "74HC4052", "dual 4:1 analog multiplexer", taps, outputs, "multiplexer")

    coils = (f"COIL_{arm} {arm}_TAP1 {arm}_TAP2 {arm}_TAP3" for arm in "AB")
    return Block(
        "Gain selection",
        "No current flows through a switch, so its resistance does not change the gain.",
        [
            multiplexer("V_TAP0 V_TAP1 V_TAP2 V_TAP3", "GND " * 4, "V_FEEDBACK ", "V_GAIN"),
            multiplexer(next(coils), next(coils), "A_FEEDBACK B_FEEDBACK", "I_GAIN"),
            *(Ladder(net, pull_down(net)) for net in ("V_GAIN0", "V_GAIN1", "I_GAIN0", "I_GAIN1")),
        ],
    )


def _return() -> Block:
    inputs, outputs = "3:NC=V_TAP0 1:NO=RETURN 6:IN=SWITCH", "5:V+=3V3 4:COM=SHARED 2:GND=GND"
    return Block(
        "Return current",
        "The clamp's output is halved. The switch gives it and the voltage one ADC pin in turn.",
        [
            box("B", "1 mV/A", "Hall-effect DC clamp, 2,000 A", ":-=BIAS", ":+=CLAMP", "DC clamp"),
            box("U", "TS5A3159", "analog changeover switch", inputs, outputs, "switch"),
            Ladder("CLAMP", resistor(values.RETURN_OHM, "CLAMP", "RETURN", _EXACT)),
            Ladder("RETURN", resistor(values.RETURN_OHM, "RETURN", "BIAS", _EXACT)),
            Ladder("RETURN", capacitor(values.RETURN_FARAD, "RETURN")),
            Ladder("SWITCH", pull_down("SWITCH")),
        ],
    )


def _filters(path: str, low_pass_ohm: float) -> list[Ladder]:
    """The coupling from node 1 to 2, and a Sallen-Key section from 3 to 6."""
    n1, n2, n3, n4, n5, n6 = (f"{path}{node}" for node in range(1, 7))
    return [
        Ladder(
            n1,
            capacitor(values.COUPLING_FARAD, n1, n2, _STABLE),
            resistor(values.COUPLING_OHM, n2, "BIAS"),
        ),
        Ladder(
            n3,
            resistor(low_pass_ohm, n3, n4, _EXACT),
            resistor(low_pass_ohm, n4, n5, _EXACT),
            capacitor(values.LOW_PASS_FARAD, n5, "BIAS", _STABLE),
        ),
        Ladder(n4, capacitor(2 * values.LOW_PASS_FARAD, n4, n6, _STABLE)),
    ]


def _ladder(path: str, output: str, rungs_ohm: tuple[float, ...]) -> Ladder:
    nets = [output, *(f"{path}_TAP{tap}" for tap in (1, 2, 3)), "BIAS"]
    rungs = zip(rungs_ohm, nets, nets[1:], strict=False)
    return Ladder(output, *(resistor(*rung, _EXACT) for rung in rungs))


def _amplifiers(*stages: str) -> Part:
    """Each stage is the nets of its + input, its - input and its output. Spare ones follow BIAS."""
    nets = [stage.split() for stage in stages]
    nets += [["BIAS", f"SPARE{spare}", f"SPARE{spare}"] for spare in range(len(nets), 4)]
    pins = zip("ABCD", ((3, 2, 1), (5, 6, 7), (10, 9, 8), (12, 13, 14)), nets, strict=True)
    inputs, outputs = "", "4:V+=3V3 11:V-=GND"
    for name, (plus, minus, out), (plus_net, minus_net, out_net) in pins:
        inputs += f" {plus}:{name}+={plus_net} {minus}:{name}-={minus_net}"
        outputs += f" {out}:{name}OUT={out_net}"
    return box("U", "OPA4388", "quad zero-drift op-amp, rail to rail", inputs, outputs, "op-amps")
