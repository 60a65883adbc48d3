import { streamLabel, type Source } from "../live/channels";
import { Check, toggled } from "../ui/controls";
import { Dialog } from "../ui/Dialog";

interface Props {
  sources: Source[];
  chosen: string[];
  onChosen: (keys: string[]) => void;
  onClose: () => void;
}

export function ChannelPicker({ sources, chosen, onChosen, onClose }: Props) {
  return (
    <Dialog title="Channels" onClose={onClose}>
      {[...new Set(sources.map(streamLabel))].map((heading) => (
        <fieldset>
          <legend class="muted">{heading}</legend>
          <div class="picker">
            {sources
              .filter((source) => streamLabel(source) === heading)
              .map(({ key, label }) => (
                <Check
                  checked={chosen.includes(key)}
                  onValue={(wanted) => onChosen(toggled(chosen, key, wanted))}
                >
                  {label}
                </Check>
              ))}
          </div>
        </fieldset>
      ))}
    </Dialog>
  );
}
