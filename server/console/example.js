// The MNPCA paper's simulation.

export const EXAMPLE_NAME = 'checkerboards';

/** 10 x 10 images of two classes that differ slightly in frequency. */
function checkerboards(count) {
  const labels = Array.from({length: count}, (_, index) => (index % 2 ? 'dense' : 'coarse'));
  const matrices = labels.map(label => {
    const [a, b, c, d] = [0, 1, 2, 3].map(() => {
      const phase = 2 * Math.PI * (Math.random() - 1);
      return Array.from({length: 10}, (_, j) => Math.cos((label === 'dense' ? 1.125 : 0.875) * (phase + j * Math.PI / 5)));
    });
    return a.map((_, row) => b.map((__, col) => a[row] * b[col] + c[row] * d[col]));
  });
  return {matrices, labels};
}

export function checkerboardFiles(count) {
  const path = 'checkerboards.json';
  return [{path, file: new File([JSON.stringify(checkerboards(count))], path)}];
}
