using System.Text.Json;
using System.Text.Json.Nodes;
using DuisGateway.Duis;

namespace DuisGateway.Dsp;

/// <summary>A failure that a device, or every device on a hub, can be told to have.</summary>
internal enum Rehearsal
{
    HubUnreachable,
    DeviceAsleep,
    TransferStalls,
    TransferFails,
    ActivationFails,
}

/// <summary>The most requests of one SRV in a window that pass without a warning, and without quarantine.</summary>
internal sealed record VolumeLevels(int Warning, int Quarantine);

internal sealed record UserSettings(VolumeLevels Volume, byte[]? Certificate);

/// <summary>How long the simulated network takes. The defaults suit a person at a terminal; the real one takes hours or days.</summary>
internal sealed record Delays
{
    public TimeSpan Hub { get; init; } = TimeSpan.FromSeconds(2);

    public TimeSpan PickUp { get; init; } = TimeSpan.FromSeconds(1);

    public TimeSpan Transfer { get; init; } = TimeSpan.FromSeconds(1);

    public TimeSpan Activation { get; init; } = TimeSpan.FromSeconds(1);

    /// <summary>How long one distribution may keep others off a hub.</summary>
    public TimeSpan Timeout { get; init; } = TimeSpan.FromSeconds(60);

    /// <summary>How long after the timeout a hub keeps an image that no device has taken.</summary>
    public TimeSpan Expiry { get; init; } = TimeSpan.FromDays(14);
}

/// <summary>The content of <c>settings.json</c>, at its defaults.</summary>
internal sealed record DspSettings
{
    public const int FormatVersion = 1;

    public decimal MinGasFlowRate { get; init; }

    public Version DecimalGasFlowFromGbcs { get; init; } = new(3, 2);

    public TimeSpan VolumeWindow { get; init; } = TimeSpan.FromDays(1);

    public VolumeLevels Volume { get; init; } = new(Warning: 100, Quarantine: 200);

    public Delays Delays { get; init; } = new();

    public Dictionary<Eui64, UserSettings> Users { get; init; } = [];

    public Dictionary<Eui64, Rehearsal> Failures { get; init; } = [];

    /// <summary>Every setting, in the form that <see cref="SettingsReader"/> reads.</summary>
    public string ToJson() => new JsonObject
    {
        ["version"] = FormatVersion,
        ["minGasFlowRate"] = MinGasFlowRate,
        ["decimalGasFlowFromGbcs"] = DecimalGasFlowFromGbcs.ToString(),
        ["volume"] = new JsonObject { ["windowSeconds"] = VolumeWindow.TotalSeconds, ["warning"] = Volume.Warning, ["quarantine"] = Volume.Quarantine },
        ["delays"] = new JsonObject
        {
            ["hubSeconds"] = Delays.Hub.TotalSeconds,
            ["pickUpSeconds"] = Delays.PickUp.TotalSeconds,
            ["transferSeconds"] = Delays.Transfer.TotalSeconds,
            ["activationSeconds"] = Delays.Activation.TotalSeconds,
            ["timeoutSeconds"] = Delays.Timeout.TotalSeconds,
            ["expirySeconds"] = Delays.Expiry.TotalSeconds,
        },
        ["users"] = new JsonArray([.. Users.Select(user => new JsonObject
        {
            ["userId"] = user.Key.ToString(),
            ["warning"] = user.Value.Volume.Warning,
            ["quarantine"] = user.Value.Volume.Quarantine,
            ["certificate"] = user.Value.Certificate is { } der ? Convert.ToBase64String(der) : null,
        })]),
        ["failures"] = new JsonArray([.. Failures.Select(failure => new JsonObject
        {
            ["deviceId"] = failure.Key.ToString(),
            ["failure"] = JsonNamingPolicy.CamelCase.ConvertName(failure.Value.ToString()),
        })]),
    }.ToJsonString();
}
