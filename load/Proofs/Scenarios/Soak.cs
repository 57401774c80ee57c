namespace DuisGateway.Load;

/// <summary>Ten minutes of overloads that come and go leave the gateway no larger. It has no short form: in seconds, memory shows only the JIT.</summary>
internal static class Soak
{
    public const string Name = "soak";

    private const int Minutes = 10;

    public static Scenario Create()
    {
        Flow[] surges = [.. Enumerable.Range(0, Minutes).Select(minute => new Flow(Party.Bravo, 375, Period.Of(60 * minute, 40)))];
        return new(
            Name,
            "Ten minutes at a mean of 1000 requests a second. In each, Bravo overloads the system for 40 s and the overload then clears.",
            Policy.For(isShort: false),
            [.. Calm.Flows(Period.Of(0, 60 * Minutes)), .. surges],
            Judge)
        {
            IsScraped = true,
        };
    }

    /// <summary>Medians, because memory saws with each collection. The first two minutes are left to caches that fill once.</summary>
    public static Check MemoryIsFlat(IReadOnlyList<Sample> samples)
    {
        var (early, late) = (Megabytes(Period.Of(120, 120)), Megabytes(Period.Of(60 * (Minutes - 2), 120)));
        return Check.That("Resident memory grows by no more than 3%", early > 0 && late > 0 && late <= 1.03 * early, $"{early:0.0} MB in minutes 3 and 4, {late:0.0} MB in the last two");

        double Megabytes(Period period)
        {
            var sizes = samples.Where(sample => period.Holds(sample.Asked.From)).Select(sample => sample.ResidentBytes).Order().ToList();
            return sizes.ElementAtOrDefault(sizes.Count / 2) / 1e6;
        }
    }

    private static IEnumerable<Check> Judge(Evidence run)
    {
        var sent = run.LoadWasSent();
        var overloads = run.EventsOf(GatewayEvent.SystemOverload).Select(e => e.Id).ToList();
        return
        [
            sent,
            MemoryIsFlat(run.Samples),
            run.NoneRejected("The other parties lose nothing", attempt => attempt.Party != Party.Bravo),
            run.RejectedOnlyAtItsLimit(Party.Bravo),
            Check.That(
                "Each minute has one overload event and one incident",
                overloads.Count == Minutes && run.Incidents.SequenceEqual(overloads),
                $"events: {overloads.Count}, incidents: {run.Incidents.Count}").Given(sent),
        ];
    }
}
