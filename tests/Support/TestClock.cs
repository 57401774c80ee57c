namespace DuisGateway.Support;

/// <summary>A clock that the test moves, for code that has threads of its own. Every timer that falls due has run when <see cref="Advance"/> returns.</summary>
/// <remarks>FakeTimeProvider runs them on whichever thread reads it or sets a timer, and meanwhile its Advance returns with timers still due.</remarks>
public sealed class TestClock(DateTimeOffset start) : TimeProvider
{
    private readonly Lock _turn = new();
    private readonly List<Timer> _waiting = [];
    private long _ticks = start.UtcTicks;

    public override long TimestampFrequency => TimeSpan.TicksPerSecond;

    public override long GetTimestamp() => Volatile.Read(ref _ticks);

    public override DateTimeOffset GetUtcNow() => new(GetTimestamp(), TimeSpan.Zero);

    public override ITimer CreateTimer(TimerCallback callback, object? state, TimeSpan dueTime, TimeSpan period)
    {
        var timer = new Timer(this, () => callback(state));
        timer.Change(dueTime, period);
        return timer;
    }

    public void Advance(TimeSpan span)
    {
        Interlocked.Add(ref _ticks, span.Ticks);
        while (TakeDue() is { } timer)
        {
            timer.Run();
        }
    }

    private Timer? TakeDue()
    {
        lock (_turn)
        {
            if (_waiting.MinBy(timer => timer.Due) is not { } first || first.Due > _ticks)
            {
                return null;
            }

            first.Due += first.Period;
            _waiting.RemoveAll(timer => timer == first && timer.Period <= 0);
            return first;
        }
    }

    private sealed class Timer(TestClock clock, Action run) : ITimer
    {
        private bool _isDisposed;

        public Action Run => run;

        public long Due { get; set; }

        public long Period { get; private set; }

        public bool Change(TimeSpan dueTime, TimeSpan period)
        {
            lock (clock._turn)
            {
                (Due, Period) = (clock._ticks + dueTime.Ticks, period.Ticks);
                clock._waiting.Remove(this);
                if (!_isDisposed && dueTime != Timeout.InfiniteTimeSpan)
                {
                    clock._waiting.Add(this);
                }

                return !_isDisposed;
            }
        }

        public void Dispose()
        {
            lock (clock._turn)
            {
                _isDisposed = true;
                clock._waiting.Remove(this);
            }
        }

        public ValueTask DisposeAsync()
        {
            Dispose();
            return ValueTask.CompletedTask;
        }
    }
}
