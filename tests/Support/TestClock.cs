using Microsoft.Extensions.Time.Testing;

namespace DuisGateway.Support;

/// <summary>A clock that the test moves, for code that has threads of its own.</summary>
/// <remarks>
/// <see cref="FakeTimeProvider"/> fires timers on whichever thread reads it, and while one does, its
/// <see cref="FakeTimeProvider.Advance"/> returns with timers still due. Reading this clock fires none.
/// </remarks>
public sealed class TestClock(DateTimeOffset start) : TimeProvider
{
    private readonly FakeTimeProvider _timers = new(start);
    private long _ticks = start.UtcTicks;

    public override long TimestampFrequency => TimeSpan.TicksPerSecond;

    public override long GetTimestamp() => Volatile.Read(ref _ticks);

    public override DateTimeOffset GetUtcNow() => new(GetTimestamp(), TimeSpan.Zero);

    public override ITimer CreateTimer(TimerCallback callback, object? state, TimeSpan dueTime, TimeSpan period) => _timers.CreateTimer(callback, state, dueTime, period);

    public void Advance(TimeSpan span)
    {
        Interlocked.Add(ref _ticks, span.Ticks);
        _timers.Advance(span);
    }
}
