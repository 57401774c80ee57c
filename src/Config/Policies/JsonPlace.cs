using System.Text;
using System.Text.Json;

namespace DuisGateway.Config;

/// <summary>A JSON value that knows its line and its path, which <see cref="JsonDocument"/> does not keep.</summary>
internal sealed class JsonPlace
{
    /// <summary>More than the largest policy can have. A file of nothing but one-digit values would take fifty times its size in memory.</summary>
    public const int MaxValues = 2_000_000;

    private List<JsonPlace>? _children;

    private JsonPlace? Parent { get; init; }

    private int Index { get; init; }

    public JsonTokenType Kind { get; private init; }

    public int Line { get; private init; }

    /// <summary>The key that the value stands under, as it was written; null in a list.</summary>
    public string? Key { get; private init; }

    /// <summary>A string's content, or a number or literal as it was written.</summary>
    public string Text { get; private init; } = "";

    public IReadOnlyList<JsonPlace> Children => _children ?? (IReadOnlyList<JsonPlace>)[];

    public string Path => Parent is null ? "$" : Key is null ? $"{Parent.Path}[{Index}]" : $"{Parent.Path}.{Spelling.Printable(Key)}";

    /// <summary>Reads JSON in any usual encoding, with comments and trailing commas.</summary>
    /// <exception cref="InputException">It is not JSON.</exception>
    public static JsonPlace Parse(ReadOnlySpan<byte> file)
    {
        // Ctrl-Z is how some old Windows tools end a file.
        var text = TextEncoding.Decode(file).TrimEnd('\x1A', '\0').Replace("\r\n", "\n", StringComparison.Ordinal).Replace('\r', '\n');
        if (string.IsNullOrWhiteSpace(text))
        {
            throw new InputException("it is empty.");
        }

        try
        {
            return Build(Encoding.UTF8.GetBytes(text));
        }
        catch (JsonException error)
        {
            // The parser ends its message with advice for programmers and a position counted from zero.
            var cause = error.Message.Split([" LineNumber:", " Change the reader options"], StringSplitOptions.None)[0];
            var hint = text.AsSpan().ContainsAny('\u201C', '\u201D') ? " The file has curly quotation marks; JSON needs straight ones." : "";
            throw new InputException($"line {error.LineNumber + 1}, column {error.BytePositionInLine + 1}: not valid JSON. {cause}{hint}");
        }
    }

    private static JsonPlace Build(ReadOnlySpan<byte> utf8)
    {
        var reader = new Utf8JsonReader(utf8, new() { AllowTrailingCommas = true, CommentHandling = JsonCommentHandling.Skip, MaxDepth = 16 });
        JsonPlace? root = null, open = null;
        string? key = null;
        int line = 1, counted = 0, values = 0;
        while (reader.Read())
        {
            line += utf8[counted..(int)reader.TokenStartIndex].Count((byte)'\n');
            counted = (int)reader.TokenStartIndex;
            if (reader.TokenType is JsonTokenType.PropertyName)
            {
                key = TextOf(ref reader, line);
            }
            else if (reader.TokenType is JsonTokenType.EndObject or JsonTokenType.EndArray)
            {
                open = open!.Parent;
            }
            else if (++values > MaxValues)
            {
                throw new InputException($"line {line}: it has more than the limit of {MaxValues:N0} values.");
            }
            else
            {
                var place = new JsonPlace
                {
                    Parent = open,
                    Index = open?.Children.Count ?? 0,
                    Kind = reader.TokenType,
                    Line = line,
                    Key = key,
                    Text = TextOf(ref reader, line),
                };
                if (open is not null)
                {
                    (open._children ??= []).Add(place);
                }

                root ??= place;
                open = place.Kind is JsonTokenType.StartObject or JsonTokenType.StartArray ? place : open;
                key = null;
            }
        }

        return root ?? throw new InputException("it has nothing but comments.");
    }

    private static string TextOf(ref Utf8JsonReader reader, int line)
    {
        try
        {
            return reader.ValueIsEscaped ? reader.GetString()! : Encoding.UTF8.GetString(reader.ValueSpan);
        }
        catch (InvalidOperationException)
        {
            throw new InputException($"line {line}: a \\u escape there is only half of a character.");
        }
    }
}
