using System.Diagnostics.CodeAnalysis;
using System.Text.Json;
using DuisGateway.Duis;
using Microsoft.Data.Sqlite;

namespace DuisGateway.Dsp;

/// <summary>The inventory. It stays on disk, so its size costs no memory.</summary>
internal sealed class Devices(Database database)
{
    private const string Select = "SELECT * FROM devices WHERE";
    private const string Values = "INTO devices VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10)";

    public Device? Find(Eui64 id) => Read($"{Select} id = $1", id).FirstOrDefault();

    public Dictionary<Eui64, Device> FindAll(IEnumerable<Eui64> ids) =>
        Read($"{Select} id IN (SELECT value FROM json_each($1))", Database.List(ids)).ToDictionary(device => device.Id);

    /// <summary>The devices of one home, with the hub's own row if it has one.</summary>
    public List<Device> OnHub(Eui64 hub, int most) => Read($"{Select} hub = $1 OR id = $1 ORDER BY id LIMIT $2", hub, most);

    /// <summary>Nothing stops two suppliers from giving their meters the same number.</summary>
    public List<Device> WithMpxn(string mpxn) => Read(
        "SELECT * FROM devices INDEXED BY devices_with_details WHERE details IS NOT NULL AND status NOT IN ('Decommissioned', 'Withdrawn') "
        + "AND $1 IN (details ->> 'ImportMpxn', details ->> 'SecondaryImportMpan', details ->> 'ExportMpan')",
        mpxn);

    /// <summary>Every device of some products, a page at a time.</summary>
    public IEnumerable<List<Device>> Of(IEnumerable<Product> products)
    {
        const string Sql = $"{Select} id >= $1 AND type || '/' || manufacturer || '/' || model || '/' || firmware IN (SELECT value FROM json_each($2)) ORDER BY id LIMIT 10000";
        var keys = $"[{string.Join(',', products.Select(p => $"\"{p.Type}/{p.Manufacturer}/{p.Model}/{p.Firmware}\""))}]";
        var (from, hasMore) = (long.MinValue, keys != "[]");
        while (hasMore && Read(Sql, from, keys) is [.., var last] page)
        {
            yield return page;
            (from, hasMore) = (unchecked((long)last.Id.Value + 1), (long)last.Id.Value < long.MaxValue);
        }
    }

    /// <summary>The three checks that every request to a device starts with.</summary>
    public bool TryAuthorise(Eui64 sender, Eui64 id, Func<Product, bool> isRightType, [NotNullWhen(true)] out Device? device, [NotNullWhen(false)] out Outcome? refusal)
    {
        device = Find(id);
        refusal = device is null ? Outcome.UnknownDevice
            : !isRightType(device.Product) ? Outcome.WrongType
            : !device.Suppliers.Contains(sender) ? Outcome.NotSupplier
            : null;
        return device is not null && refusal is null;
    }

    /// <summary>False if the ID is taken.</summary>
    public bool TryAdd(Device device) => Write($"INSERT OR IGNORE {Values}", device) == 1;

    public void Save(Device device) => Write($"REPLACE {Values}", device);

    public void Delete(Eui64 id) => database.Execute("DELETE FROM devices WHERE id = $1", id);

    public void Clear() => database.Execute("DELETE FROM devices");

    private int Write(string sql, Device device) => database.Execute(
        sql, device.Id, device.Hub, device.Product.Type, device.Product.Manufacturer, device.Product.Model, device.Product.Firmware,
        device.ImportSupplier, device.GasSupplier, device.Status,
        device.Details == DeviceDetails.None ? null : JsonSerializer.Serialize(device.Details, StoredJson.Default.DeviceDetails));

    private List<Device> Read(string sql, params ReadOnlySpan<object?> arguments)
    {
        var devices = database.Query(sql, ReadRow, arguments);
        var meters = database.Query(
            """
            SELECT hub, type = 'ESME', iif(type = 'ESME', import_supplier, gas_supplier) AS supplier FROM devices INDEXED BY meters_by_hub
            WHERE hub IN (SELECT value FROM json_each($1)) AND type IN ('ESME', 'GSME') AND status NOT IN ('Decommissioned', 'Withdrawn') AND supplier IS NOT NULL
            """,
            row => (Hub: row.Id(0), Meter: (row.GetBoolean(1) ? DeviceType.ESME : DeviceType.GSME, row.Id(2))),
            Database.List(devices.Where(device => device is { Hub: not null, Product.IsMeter: false }).Select(device => device.Hub!.Value)))
            .ToLookup(row => (Eui64?)row.Hub, row => row.Meter);
        return devices.ConvertAll(device => device with { Suppliers = device.SuppliersAmong(meters[device.Hub]) });
    }

    private static Device ReadRow(SqliteDataReader row) => new(row.Id(0), row.IdOrNull(1), row.Product(2), row.IdOrNull(6), row.IdOrNull(7), row.Choice<DeviceStatus>(8))
    {
        Details = row.TextOrNull(9) is { } json ? JsonSerializer.Deserialize(json, StoredJson.Default.DeviceDetails)! : DeviceDetails.None,
    };
}
