using BenchmarkDotNet.Configs;
using BenchmarkDotNet.Diagnosers;
using BenchmarkDotNet.Filters;
using BenchmarkDotNet.Jobs;
using BenchmarkDotNet.Loggers;
using BenchmarkDotNet.Reports;
using BenchmarkDotNet.Running;
using BenchmarkDotNet.Toolchains.InProcess.Emit;
using Perfolizer.Horology;

namespace DuisGateway.Micro;

/// <summary>Runs benchmarks in this process, for about a second each.</summary>
internal static class ShortRun
{
    /// <summary>The figures of every benchmark but the references, by name.</summary>
    /// <param name="only">If given, just these benchmarks and those that share their references.</param>
    /// <exception cref="InvalidOperationException">A benchmark could not be run.</exception>
    public static SortedDictionary<string, Figures> Measure(IReadOnlyCollection<string>? only = null)
    {
        // Many short iterations, of which the fastest counts: a busy machine only ever adds time.
        var job = Job.Default.WithToolchain(InProcessEmitToolchain.Instance).WithEvaluateOverhead(false)
            .WithIterationTime(TimeInterval.FromMilliseconds(25)).WithUnrollFactor(1).WithWarmupCount(8).WithIterationCount(15).WithGcForce(false);
        var log = new AccumulationLogger();
        var config = ManualConfig.CreateEmpty().AddJob(job).AddLogger(log).AddDiagnoser(MemoryDiagnoser.Default)
            .AddFilter(new SimpleFilter(benchmark => only?.Any(name => name.StartsWith(GroupOf(benchmark), StringComparison.Ordinal)) ?? true))
            .WithArtifactsPath(Path.Combine(AppContext.BaseDirectory, "short-run"))
            .WithOptions(ConfigOptions.DisableLogFile);

        var summaries = BenchmarkRunner.Run(typeof(ShortRun).Assembly, config);
        var reports = summaries.SelectMany(summary => summary.Reports).ToList();
        if (reports.Count == 0 || reports.Any(report => report.ResultStatistics is null) || summaries.Any(summary => summary.HasCriticalValidationErrors))
        {
            throw new InvalidOperationException($"{log.GetLog()}\nThe benchmarks could not all be run; the log above says why.");
        }

        SortedDictionary<string, Figures> figures = new(StringComparer.Ordinal);
        foreach (var group in reports.GroupBy(report => GroupOf(report.BenchmarkCase)))
        {
            var reference = group.SingleOrDefault(report => report.BenchmarkCase.Descriptor.Baseline);
            foreach (var report in group.Where(report => report != reference))
            {
                figures[group.Key + report.BenchmarkCase.Descriptor.WorkloadMethod.Name] = FiguresOf(report, reference);
            }
        }

        return figures;
    }

    private static string GroupOf(BenchmarkCase benchmark) => $"{benchmark.Descriptor.Type.Name}{benchmark.Parameters.ValueInfo}.";

    private static Figures FiguresOf(BenchmarkReport report, BenchmarkReport? reference) => new(
        report.GcStats.GetBytesAllocatedPerOperation(report.BenchmarkCase) ?? throw new InvalidOperationException("Allocations were not measured."),
        reference is null || report.BenchmarkCase.Parameters["Threads"] is > 1
            ? null
            : Math.Round(report.ResultStatistics!.Min / reference.ResultStatistics!.Min, 3))
    {
        OutgrowsCache = report.BenchmarkCase.Parameters["Parties"] is > 1000,
    };
}
