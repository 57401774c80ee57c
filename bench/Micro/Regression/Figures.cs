using System.Text.Json.Serialization;

namespace DuisGateway.Micro;

/// <summary>What one benchmark costs, in terms that carry over from one machine to another.</summary>
/// <param name="Bytes">Allocated by an operation.</param>
/// <param name="Ratio">
/// The fastest iteration over the reference's fastest. Null with several threads, where it depends severalfold on
/// which cores they get.
/// </param>
internal sealed record Figures(long Bytes, double? Ratio)
{
    // The harness and the runtime's own threads allocate now and then. The smallest object is 24 bytes.
    private const double StrayBytes = 4;

    /// <summary>The benchmark's data is too large for a core's own caches, so its time is mostly that of the machine's memory.</summary>
    [JsonIgnore]
    public bool OutgrowsCache { get; init; }

    // Between two processors of one make, unchanged code has differed by two times, and by six outside the cache.
    private double RatioMargin => OutgrowsCache ? 12 : 3;

    /// <summary>Each way in which these figures are worse than the baseline's by more than its margin.</summary>
    public IEnumerable<string> RegressionsFrom(Figures baseline)
    {
        if (Bytes > (baseline.Bytes * 1.1) + StrayBytes)
        {
            yield return $"allocates {Bytes} B, not {baseline.Bytes} B";
        }

        if (Ratio > baseline.Ratio * RatioMargin)
        {
            yield return $"takes {Ratio:0.###} of the reference's time, not {baseline.Ratio:0.###}";
        }
    }

    public Figures BestWith(Figures other) => this with { Bytes = Math.Min(Bytes, other.Bytes), Ratio = other.Ratio < Ratio ? other.Ratio : Ratio };

    public override string ToString() => $"{Bytes,6} B   ratio {Ratio?.ToString("0.000", null) ?? "-"}";
}
