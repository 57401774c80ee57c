using NBomber.Contracts;
using NBomber.CSharp;
using NBomberScenario = NBomber.CSharp.Scenario;

namespace DuisGateway.Load;

/// <summary>Has NBomber release the requests. Each flow is one of its scenarios: a pause, then injection at a fixed rate.</summary>
/// <remarks>
/// NBomber starts an interval's requests together, and takes no simulation shorter than a second. So it runs in whole
/// seconds and a little ahead of the plan, and each request waits out the rest.
/// </remarks>
internal sealed class InjectingRunner : IRunner
{
    /// <summary>More than makes up for NBomber's timer waking late.</summary>
    private const double Haste = 1.02;

    public string Name => "NBomber";

    /// <summary>An NBomber session takes over the console.</summary>
    public bool RunsSideBySide => false;

    public Task RunAsync(IReadOnlyList<Sender> senders, RunClock clock, CancellationToken stop) => Task.Run(
        () => NBomberRunner.RegisterScenarios([.. senders.Select((sender, i) => ScenarioOf(sender, i, clock, stop))]).WithoutReports().Run(),
        stop);

    private static ScenarioProps ScenarioOf(Sender sender, int number, RunClock clock, CancellationToken stop)
    {
        var (flow, started) = (sender.Flow, 0);
        var pause = Math.Max(0, Math.Ceiling(flow.During.From) - 1);
        var inject = Simulation.Inject(
            rate: (int)Math.Ceiling(flow.Rate * Haste), interval: TimeSpan.FromSeconds(1), during: TimeSpan.FromSeconds(Math.Ceiling(flow.During.To) - pause + 1));
        LoadSimulation[] simulations = pause > 0 ? [Simulation.Pause(during: TimeSpan.FromSeconds(pause)), inject] : [inject];
        return NBomberScenario.Create($"{flow.Party.Name}_{number}", SendAsync).WithoutWarmUp().WithLoadSimulations(simulations);

        async Task<IResponse> SendAsync(IScenarioContext context)
        {
            // Some flow starts at zero, so the first request of all marks the start.
            clock.Start();
            var index = Interlocked.Increment(ref started) - 1;
            if (index < flow.Count)
            {
                await clock.UntilAsync(flow.DueAt(index), stop);
                await sender.SendAsync(flow.DueAt(index));
            }

            // A 429 is an expected answer, and NBomber stops a test that has too many failures. The checks do the judging.
            return Response.Ok();
        }
    }
}
