"""The transforms of scipy.fftpack that are laid out as NumPy's are. Its real ones are not."""

from scipy import fft, fftpack

from .fft import FUNCTIONS as MODERN

FUNCTIONS = {
    getattr(fftpack, name): MODERN[getattr(fft, name)]
    for name in ("fft", "ifft", "fft2", "ifft2", "fftn", "ifftn")
}
