"""Which of a session's episodes is the failure that its verdict is about."""

from collections.abc import Sequence

from railbench.track.analyser.episodes import Episode, Kind
from railbench.track.analyser.moments import live_points


def failure(episodes: Sequence[Episode]) -> Episode | None:
    """The latest failure, until it was seen to have gone. A train or a clip is none."""
    standing: Episode | None = None
    mended = seen_to_fail = was_healthy = False
    for episode in (each for each in episodes if each.kind == Kind.CIRCUIT):
        if standing and not mended:
            if not _rules_out(episode, standing):
                standing = standing._replace(until_ms=None) if episode.failed else standing
            elif standing.until_ms is None:
                standing = standing._replace(until_ms=episode.from_ms)
            mended = not episode.failed and standing.until_ms is not None
        if not episode.failed:
            was_healthy = episode.shows_health
        elif standing is None or mended:
            standing, mended, seen_to_fail = episode._replace(until_ms=None), False, was_healthy
        elif _doubts(episode) < _doubts(standing) or (
            not seen_to_fail and _tells_more(episode, standing)
        ):
            standing = episode._replace(until_ms=None)
    return standing


def _rules_out(episode: Episode, standing: Episode) -> bool:
    now, then = episode.moment.verdict, standing.moment.verdict
    if episode.shows_health:
        return True
    # A short across the rails hides whatever lies beyond it.
    is_clear = now.candidates and not now.may_be_a_train
    return bool(is_clear and then.candidates and then.candidates[0] not in now.candidates)


def _tells_more(episode: Episode, standing: Episode) -> bool:
    """Whether it changes the verdict with no point lost, as measurers are clipped on in turn."""
    now, then = episode.moment, standing.moment
    return (
        _doubts(episode) == _doubts(standing)
        and live_points(now) >= live_points(then)
        and now.verdict.candidates != then.verdict.candidates
    )


def _doubts(episode: Episode) -> tuple[bool, bool]:
    """Ranks a failure, the clearest lowest. What follows a clear one may be a train or staff."""
    verdict = episode.moment.verdict
    return verdict.may_be_a_train or not verdict.candidates, verdict.section is None
