using DuisGateway.Config;
using DuisGateway.Counters;
using DuisGateway.Records;

namespace DuisGateway.Cluster.Tests;

public sealed class SharedHistoryTests : IDisposable
{
    private readonly Post _post = new();

    public void Dispose() => _post.Dispose();

    [Fact]
    public void Event_is_the_sum_of_its_parts_and_ends_with_the_last()
    {
        Post.Node[] nodes = [_post.Start("a"), _post.Start("b", skewSeconds: 20)];
        nodes[0].Write(history => history.Save(Part(1, rejected: 10, endsAfter: 3)));
        nodes[1].Write(history => history.Save(Part(2, rejected: 5)));
        _post.Run();
        Assert.All(nodes, node => Assert.Equal((15, null), (Assert.Single(node.Events).Event.Rejected, node.Events[0].Event.End)));

        nodes[1].Write(history => history.Save(Part(2, rejected: 7, endsAfter: 4)));
        _post.Run();

        var whole = Part(0, rejected: 17, endsAfter: 4);
        Assert.All(nodes, node => Assert.Equal(whole with { Event = whole.Event with { Peak = 2 } }, Assert.Single(node.Events)));
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void Part_of_a_dead_node_keeps_its_figures_but_does_not_hold_the_event_open(bool didAnotherEndIt)
    {
        var (dying, living) = (_post.Start("dying"), _post.Start("living"));
        dying.Write(history => history.Save(Part(1, rejected: 10)));
        _post.Run();
        _post.Stop(dying);
        if (didAnotherEndIt)
        {
            living.Write(history => history.Save(Part(2, rejected: 0, endsAfter: 3)));
        }

        _post.Run(steps: 6, secondsEach: 1);

        var stored = Assert.Single(living.Events);
        Assert.Equal((10, true, !didAnotherEndIt), (stored.Event.Rejected, stored.Event.End is not null, stored.Interrupted));
    }

    [Fact]
    public void Every_request_is_counted_once_on_every_node_however_many_letters_are_lost()
    {
        var random = new Random(1);
        Post.Node[] nodes = [_post.Start("0"), _post.Start("1"), _post.Start("2")];
        _post.Loses = () => random.Next(3) == 0;
        for (var round = 0; round < 40; round++)
        {
            var which = random.Next(3);
            nodes[which].Write(history => history.Add([Minute(round / 10, $"P{random.Next(2)}", 7)]));
            if (round % 9 == 0)
            {
                _post.Stop(nodes[which]);
                nodes[which] = _post.Start($"{which}");
            }

            _post.Run(steps: 1, secondsEach: 0.5);
        }

        _post.Loses = () => false;
        _post.Run(steps: 25, secondsEach: 1.5);

        Assert.All(nodes, node => Assert.Equal((40 * 7, 0), (node.Received, node.Exchange.Behind)));
    }

    [Fact]
    public void New_node_gets_a_long_history_from_a_node_that_only_passes_it_on()
    {
        var (author, witness) = (_post.Start("author"), _post.Start("witness"));
        author.Write(history => Enumerable.Range(0, 2500).ToList().ForEach(minute => history.Add([Minute(-minute, "P", 1)])));
        _post.Run();
        _post.Stop(author);

        var fresh = _post.Start("fresh");
        _post.Run(steps: 8);

        Assert.All([witness, fresh], node => Assert.Equal(2500, node.Received));
    }

    [Fact]
    public void Gateway_that_ran_alone_brings_its_history_into_the_cluster_once()
    {
        using (var alone = new Office(_post.SettingsOf("veteran"), null, new TestClock(Post.Origin), _ => { }))
        {
            alone.Traffic.CountScheduled(Policy.Example.Parties[0].UserIds[0], 700);
        }

        _post.Stop(_post.Start("veteran"));
        Post.Node[] nodes = [_post.Start("veteran"), _post.Start("fresh")];
        _post.Run();

        Assert.All(nodes, node => Assert.Equal((700, EventType.UserUsageWarning), (node.Received, Assert.Single(node.Events).Event.Type)));
    }

    [Fact]
    public void Damaged_fact_is_reported_and_changes_nothing()
    {
        var node = _post.Start("node");
        Fact[] facts = [new(1, FactKind.Minute, 0, 0, FactValues.Of([Minute(0, "P", 1)])), new(2, FactKind.Event, 1, 1, [1, 2, 3])];

        node.Exchange.Step([new Letter(1, true, default) { Pages = [new Page(1, 0, 2, facts)] }], isConnected: true);

        Assert.Contains("damaged", node.Exchange.Fault);
        Assert.Empty(node.Office.Store.Minutes.Between(DateTimeOffset.UnixEpoch, Post.Origin, TimeSpan.FromDays(1)));
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public async Task Incident_is_sent_by_the_node_that_named_the_event_or_failing_that_by_another(bool doesNamerLive)
    {
        using var desk = new ServiceDesk();
        var (namer, other) = (_post.Start("namer", desk: desk.Address), _post.Start("other", desk: desk.Address));
        var policy = Policy.Example with { Incidents = new IncidentSwitches(true, true, true, true) };
        other.Office.Outbox!.Consider(Part(2, 0).Event, policy);
        other.Office.Outbox.SendDue();
        Assert.Empty(desk.Posts);
        if (doesNamerLive)
        {
            namer.Office.Outbox!.Consider(Part(1, 0).Event, policy);
            await Wait.UntilAsync(() => namer.Office.Outbox.Delivered == 1);
        }

        _post.Run();
        _post.Run(steps: 1, secondsEach: 30);
        other.Office.Outbox.SendDue();

        Assert.Single(desk.Posts);
        Assert.Equal((0, doesNamerLive ? 0 : 1), (other.Office.Outbox.Waiting, other.Office.Outbox.Delivered));
    }

    private static PartyCounts Minute(int minute, string party, long accepted) => new(Post.Origin.AddMinutes(minute), party, 1, 1, new Counts(accepted, 0, 0, 0));

    private static StoredEvent Part(long part, long rejected, int? endsAfter = null) => new(
        new TrafficEvent
        {
            Id = 1,
            Part = part,
            Type = EventType.UserOverload,
            Party = "P",
            Allocation = 3,
            Start = Post.Origin,
            End = endsAfter is { } seconds ? Post.Origin.AddSeconds(seconds) : null,
            Peak = part,
            Rejected = rejected,
        },
        Post.Origin.AddSeconds(endsAfter ?? 1));
}
