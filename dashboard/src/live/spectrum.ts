/** The amplitude spectrum of evenly spaced samples. */

/** Decimation in time; the length is a power of two. Returns the real and the imaginary parts. */
function transform(samples: number[]): [number[], number[]] {
  const half = samples.length / 2;
  if (half < 1) return [samples, [0]];
  const [evenRe, evenIm] = transform(samples.filter((_, i) => i % 2 === 0));
  const [oddRe, oddIm] = transform(samples.filter((_, i) => i % 2 === 1));
  const [re, im] = [evenRe.concat(evenRe), evenIm.concat(evenIm)];
  for (let k = 0; k < half; k++) {
    const [cos, sin] = [Math.cos((Math.PI * k) / half), -Math.sin((Math.PI * k) / half)];
    const turnedRe = cos * (oddRe[k] ?? 0) - sin * (oddIm[k] ?? 0);
    const turnedIm = cos * (oddIm[k] ?? 0) + sin * (oddRe[k] ?? 0);
    re[k] = (evenRe[k] ?? 0) + turnedRe;
    im[k] = (evenIm[k] ?? 0) + turnedIm;
    re[k + half] = (evenRe[k] ?? 0) - turnedRe;
    im[k + half] = (evenIm[k] ?? 0) - turnedIm;
  }
  return [re, im];
}

/** Frequencies in Hz and amplitudes in the samples' unit, after taking off the mean and a Hann window. */
export function spectrum(samples: number[], rateHz: number): [number[], number[]] {
  const count = samples.length;
  const size = 2 ** Math.ceil(Math.log2(count));
  const mean = samples.reduce((sum, value) => sum + value, 0) / count;
  const hann = (i: number) => 0.5 - 0.5 * Math.cos((2 * Math.PI * i) / count);
  const [re, im] = transform(Array.from({ length: size }, (_, i) => ((samples[i] ?? mean) - mean) * hann(i)));
  const bins = Array.from({ length: size / 2 }, (_, k) => k);
  return [
    bins.map((k) => (k * rateHz) / size),
    bins.map((k) => (4 * Math.hypot(re[k] ?? 0, im[k] ?? 0)) / count),
  ];
}
