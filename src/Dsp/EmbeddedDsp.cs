using System.Text;
using DuisGateway.Config;
using DuisGateway.Duis;

namespace DuisGateway.Dsp;

/// <summary>A device with its status by the CPL, and the images on their way to it.</summary>
internal sealed record DeviceState(Device Device, DeviceStatus Status, List<Delivery> Deliveries);

/// <summary>
/// The test DSP. Each operation is one transaction, and they run one at a time on the thread pool, never on the caller's thread.
/// It has no timer of its own: its host calls <see cref="CatchUpAsync"/> a few times a second.
/// </summary>
internal sealed class EmbeddedDsp : IDisposable
{
    private readonly SemaphoreSlim _turn = new(1);

    /// <summary>Bounds the memory that parsed requests hold while they wait for their turn.</summary>
    private readonly SemaphoreSlim _parsed = new(2);

    private readonly Database _database;
    private readonly TimeProvider _time;
    private readonly AlertLog _alerts;
    private readonly Devices _devices;
    private readonly Cpl _cpl;
    private readonly Deliveries _deliveries;
    private readonly SettingsStore _settings;
    private readonly Quarantine _quarantine;
    private readonly GasFlowRequests _gasFlow;
    private readonly DistributionRequests _distributions;
    private readonly Simulation _simulation;
    private readonly Dictionary<(Srv Srv, string Body), Func<Request, Outcome>> _handlers;

    private EmbeddedDsp(Database database, string? setUpFolder, TimeProvider time)
    {
        (_database, _time) = (database, time);
        _alerts = new AlertLog(database, time);
        _devices = new Devices(database);
        _cpl = new Cpl(database, _devices, _alerts);
        _deliveries = new Deliveries(database, _alerts);
        _settings = new SettingsStore(database, _deliveries, time);
        _quarantine = new Quarantine(database, _alerts, time);
        _gasFlow = new GasFlowRequests(_devices, _cpl, _quarantine, _settings, time);
        _distributions = new DistributionRequests(_devices, _cpl, _deliveries, new Volumes(database, _alerts, _settings, time), _quarantine, _alerts, _settings, time);

        var instructions = new Instructions(database);
        var reads = new InventoryReads(_devices, _cpl);
        var changes = new InventoryChanges(_devices, _cpl, _deliveries, instructions);
        var device = new DeviceRequests(_devices, _cpl, instructions, reads, _alerts, _settings, time);
        _simulation = new Simulation(_devices, _cpl, _deliveries, instructions, _alerts, _settings);
        _handlers = new()
        {
            [(Srvs.GasFlow, "UpdateDeviceConfigurationGasFlow")] = _gasFlow.Transform,
            [(Srvs.GasFlow, "SignedPreCommand")] = _gasFlow.Inspect,
            [(Srvs.ReadInventory, "ReadInventory")] = reads.Read,
            [(Srvs.Decommission, "DecommissionDevice")] = changes.Decommission,
            [(Srvs.UpdateInventory, "UpdateInventory")] = changes.Update,
            [(Srvs.Prenotify, "DevicePrenotification")] = changes.Prenotify,
            [(Srvs.UpdateFirmware, "UpdateFirmware")] = _distributions.Receive,
            [(Srvs.UpdatePpmidFirmware, "UpdatePPMIDFirmware")] = _distributions.Receive,
            [(Srvs.ReadFirmwareVersion, "ReadFirmwareVersion")] = device.ReadVersion,
            [(Srvs.ActivateFirmware, "ActivateFirmware")] = device.Activate,
            [(Srvs.ActivateFirmware, "SignedPreCommand")] = device.ActivateSigned,
        };
        Loaded = new SetUpFolder(database, _devices, _cpl, _deliveries, instructions, _settings).Load(setUpFolder);
    }

    /// <summary>What was new or changed in the set-up folder, for the log.</summary>
    public List<string> Loaded { get; }

    public DspSettings Settings => _settings.Current;

    /// <exception cref="InputException">The set-up folder has faults, or the database cannot be used.</exception>
    public static EmbeddedDsp Open(string dataFolder, string? setUpFolder, TimeProvider time)
    {
        var database = new Database(dataFolder);
        try
        {
            return new EmbeddedDsp(database, setUpFolder, time);
        }
        catch
        {
            database.Dispose();
            throw;
        }
    }

    /// <summary>Carries out a request whose SRV <see cref="Srvs.IsCarriedOut"/>, and gives the DUIS response. The body must be seekable.</summary>
    /// <exception cref="UnreadableRequestException">The body breaks the schema or a limit. Nothing has changed.</exception>
    public async Task<byte[]> HandleAsync(RequestHeader header, Stream body, string? contentType, string? contentEncoding)
    {
        header = header.Srv == Srvs.ProvisionalReadFirmwareVersion ? header with { Srv = Srvs.ReadFirmwareVersion } : header;
        await _parsed.WaitAsync().ConfigureAwait(ConfigureAwaitOptions.ForceYielding);
        try
        {
            var request = Request.Read(header, body, contentType, contentEncoding, Srvs.MaxCharacters(header.Srv));
            var outcome = _handlers.TryGetValue((header.Srv, request.Body.Name), out var handle) ? await InTurnAsync(() => handle(request)) : Outcome.WrongBody;
            return outcome.ToResponse(header, _time.GetUtcNow());
        }
        finally
        {
            _parsed.Release();
        }
    }

    /// <summary>Lets hubs and devices take every step that is due. Future-dated ones wait while <paramref name="isOverloaded"/>.</summary>
    public async Task CatchUpAsync(Func<bool> isOverloaded, CancellationToken stopping)
    {
        while (!stopping.IsCancellationRequested && await InTurnAsync(() => _simulation.TakeTurn(_time.GetUtcNow(), isOverloaded())))
        {
        }
    }

    public Task<(List<StoredAlert> Alerts, bool HasMore)> AlertsAsync(Eui64? user, long after, int limit) => InTurnAsync(() => _alerts.Read(user, after, limit));

    public Task<StoredAlert?> NextAlertToPushAsync() => InTurnAsync(_alerts.NextToPush);

    public Task MarkAlertPushedAsync(long id) => InTurnAsync(() =>
    {
        _alerts.MarkPushed(id);
        return id;
    });

    public Task<List<HeldRequest>> QuarantineAsync() => InTurnAsync(_quarantine.List);

    /// <summary>Carries out a held request, and gives its response code and response. Null if no such request is held.</summary>
    public Task<(string Code, string Response)?> ReleaseAsync(string key) => InTurnAsync<(string, string)?>(() =>
    {
        if (_quarantine.Take(key) is not ({ Header: var header }, var command))
        {
            return null;
        }

        var outcome = header.Srv == Srvs.GasFlow ? _gasFlow.Release(header.Id, command) : _distributions.Release(header, command);
        var response = Encoding.UTF8.GetString(outcome.ToResponse(header, _time.GetUtcNow()));
        _alerts.Send(header.Id.Originator, new Alert(AlertKind.RequestReleased) { RequestId = header.Id, Response = response });
        _deliveries.Tidy();
        return (outcome.Code, response);
    });

    /// <summary>False if no such request is held.</summary>
    public Task<bool> DiscardAsync(string key) => InTurnAsync(() =>
    {
        var wasHeld = _quarantine.Take(key) is not null;
        _deliveries.Tidy();
        return wasHeld;
    });

    public Task<DeviceState?> DeviceAsync(Eui64 id) =>
        InTurnAsync(() => _devices.Find(id) is { } device ? new DeviceState(device, _cpl.StatusOf(device), _deliveries.To(device)) : null);

    /// <summary>The newest image on its way to a device or waiting on it, as the DSP sent it.</summary>
    public Task<byte[]?> ImageAsync(Eui64 id) => InTurnAsync(() =>
        _devices.Find(id) is { } device && _deliveries.To(device) is [.., var newest] ? _deliveries.ImageSent(newest.Distribution, device.Product) : null);

    /// <exception cref="InputException">The file has faults. Nothing has changed.</exception>
    public Task<CplChange> UpdateCplAsync(string path) => InTurnAsync(() => _cpl.Update(EstateTables.ReadLaterCpl(path)));

    public Task<DspSettings> ReplaceSettingsAsync(DspSettings settings) => InTurnAsync(() => _settings.Replace(settings));

    /// <summary>Waits for the operation in hand, since SQLite must not be closed under it.</summary>
    public void Dispose()
    {
        _turn.Wait();
        _database.Dispose();
        _turn.Release();
    }

    private async Task<T> InTurnAsync<T>(Func<T> work)
    {
        await _turn.WaitAsync().ConfigureAwait(ConfigureAwaitOptions.ForceYielding);
        try
        {
            return _database.Transaction(work);
        }
        finally
        {
            _turn.Release();
        }
    }
}
