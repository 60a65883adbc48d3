import { useQuery } from "../api/hooks";
import type { ChannelStatistics } from "../api/types";
import type { Range } from "../charts/LiveChart";
import type { Source } from "../live/channels";
import { formatNumber } from "../ui/format";

/** One channel's figures over a range. The daemon takes them from every sample, not from the points drawn. */
export function RangeStatistics({ id, source, range }: { id: number; source: Source; range: Range }) {
  const { device, stream, channel, digits } = source;
  const { data, error } = useQuery("session.stats", {
    id,
    device,
    stream,
    from: range[0],
    to: range[1],
  });
  const figure = (key: keyof ChannelStatistics) => (
    <span>
      {key}{" "}
      <b class="value" data-statistic={`${channel} ${key}`}>
        {formatNumber(data?.channels[channel]?.[key], digits === undefined ? digits : digits + 1)}
      </b>
    </span>
  );
  return (
    <span class="statistics">
      {error ?? (
        <>
          {figure("mean")}
          {figure("min")}
          {figure("max")}
        </>
      )}
    </span>
  );
}
