using System.Text;
using System.Text.Json.Nodes;
using System.Xml.Linq;
using DuisGateway.Duis;

namespace DuisGateway.Dsp.Tests;

/// <summary>An embedded DSP with the <see cref="Estate"/>, on a clock that the test moves. Every response is checked against the schema.</summary>
internal sealed class TestDsp : IDisposable
{
    private int _counter;
    private long _alertsSeen;

    public TestDsp(string settings = "{}", string? inventory = null)
    {
        SetUp.Write("inventory.csv", inventory ?? Estate.Inventory);
        SetUp.Write("cpl.csv", Estate.Cpl);
        SetUp.Write("settings.json", settings);
        Dsp = EmbeddedDsp.Open(Data.Path, SetUp.Path, Time);
    }

    public TempFolder SetUp { get; } = new();

    public TempFolder Data { get; } = new();

    public TestClock Time { get; } = new(new DateTimeOffset(2015, 1, 1, 0, 0, 0, TimeSpan.Zero));

    public EmbeddedDsp Dsp { get; private set; }

    public bool IsOverloaded { get; set; }

    public static string Xml(string name, string content = "") => $"<{name}>{content}</{name}>";

    public static string Envelope(string id, int variant, string srv, string body) => $"<Request xmlns='{DuisXml.Namespace}' schemaVersion='5.4'>" + Xml(
        "Header", Xml("RequestID", id) + Xml("CommandVariant", $"{variant}") + Xml("ServiceReference", srv) + Xml("ServiceReferenceVariant", srv))
        + Xml("Body", body) + "</Request>";

    public void Restart()
    {
        Dsp.Dispose();
        Dsp = EmbeddedDsp.Open(Data.Path, SetUp.Path, Time);
    }

    public async Task<XDocument> PostAsync(byte[] body, string? contentType = null, string? contentEncoding = null)
    {
        Assert.True(HeaderReader.TryRead(body, contentType, contentEncoding, out var header, out var fault), fault);
        return DuisSchema.Check(Encoding.UTF8.GetString(await Dsp.HandleAsync(header, new MemoryStream(body), contentType, contentEncoding)));
    }

    public Task<XDocument> SendAsync(string srv, string body, string target = Estate.Nowhere, string sender = Estate.Electric, int variant = 8) =>
        PostAsync(Encoding.UTF8.GetBytes(Envelope($"{sender}:{target}:{++_counter}", variant, srv, body)));

    /// <summary>Sends the pre-command in a response back with a signature of zeros.</summary>
    public Task<XDocument> SignAsync(XDocument response, Func<byte[], byte[]>? change = null, int variant = 5)
    {
        byte[] signed = [.. Convert.FromBase64String(response.All("GBCSPayload").Single()), 0x40, .. new byte[64]];
        var body = Xml("SignedPreCommand", Xml("GBCSPayload", Convert.ToBase64String(change?.Invoke(signed) ?? signed)));
        return PostAsync(Encoding.UTF8.GetBytes(Envelope(response.All("RequestID").Single(), variant, response.All("ServiceReferenceVariant").Single(), body)));
    }

    public Task<XDocument> DistributeAsync(string srv, byte[] image, string version, string devices, string sender = Estate.Electric) => SendAsync(
        srv,
        Xml(srv == "11.1" ? "UpdateFirmware" : "UpdatePPMIDFirmware", Xml("FirmwareImage", Convert.ToBase64String(image, Base64FormattingOptions.InsertLineBreaks))
            + Xml("FirmwareVersion", version) + Xml("DeviceIDList", devices)),
        sender: sender);

    /// <summary>Sends one device the right image by SRV 11.4, or by 11.1 if it is a meter, and expects it to be taken.</summary>
    public async Task UpdateAsync(string device, string version = "20", DateTimeOffset? activation = null, bool isSigned = false)
    {
        var (state, _, _) = await StateAsync(device);
        isSigned |= state.Product.IsMeter;
        var image = Estate.Image(state.Product.Type, version, isSigned ? Estate.Signature : Estate.Seconds(activation));
        Assert.Equal("I99", (await DistributeAsync(isSigned ? "11.1" : "11.4", image, version, device, $"{state.Suppliers[0]}")).Code());
    }

    public Task PassAsync(double seconds)
    {
        Time.Advance(TimeSpan.FromSeconds(seconds));
        return Dsp.CatchUpAsync(() => IsOverloaded, default);
    }

    public Task SetAsync(string settings) => Dsp.ReplaceSettingsAsync(SettingsReader.Read(Encoding.UTF8.GetBytes(settings)));

    public Task<CplChange> UploadCplAsync(string csv) => Dsp.UpdateCplAsync(Data.Write("upload.csv", csv));

    public async Task<DeviceState> StateAsync(string device) => (await Dsp.DeviceAsync(Eui64.Parse(device)))!;

    public async Task<string> VersionAsync(string device) => (await StateAsync(device)).Device.Product.Firmware.TrimStart('0');

    public async Task<JsonNode[]> AlertsAsync(string user) =>
        [.. (await Dsp.AlertsAsync(Eui64.Parse(user), 0, AlertLog.MaxPage)).Alerts.Select(alert => JsonNode.Parse(alert.Json)!)];

    /// <summary>One User's alerts since the last call, each as its kind and any reason.</summary>
    public async Task<string[]> NewsAsync(string user = Estate.Electric)
    {
        var news = (await AlertsAsync(user)).Where(alert => (long)alert["id"]! > _alertsSeen).ToList();
        _alertsSeen = (long?)news.LastOrDefault()?["id"] ?? _alertsSeen;
        return [.. news.Select(alert => $"{alert["kind"]} {alert["reason"]}".Trim())];
    }

    public long Rows(string table)
    {
        using var database = new Database(Data.Path);
        return database.Number($"SELECT count(*) FROM {table}");
    }

    public void Dispose()
    {
        Dsp.Dispose();
        Data.Dispose();
        SetUp.Dispose();
    }
}

internal static class Refused
{
    public static async Task WithAsync(string cause, Func<Task> send) =>
        Assert.Contains(cause, (await Assert.ThrowsAsync<UnreadableRequestException>(send)).Message, StringComparison.Ordinal);
}
