"""The float network and its training. The only module that imports PyTorch."""

import copy
import math
import threading

import numpy as np
import torch
from torch import nn

from edge.common.arrays import Array
from edge.common.console import progress, say
from edge.compiler.quantize_network import FloatLayer
from edge.model.network import LayerKind
from edge.training.architectures import Architecture

_BATCH = 64
_MOST_WINDOWS_AN_EPOCH = 8192
_one_at_a_time = threading.Lock()  # PyTorch's seed and thread count belong to the process


def _build(shape: Architecture, channels: int, length: int) -> nn.Sequential:
    layers: list[nn.Module] = []
    width = 1
    for place, (outputs, kernel, pool) in enumerate(shape.blocks):
        square = channels > 1 and place >= len(shape.blocks) - 2
        height, pool_height = (kernel, pool) if square else (1, 1)
        layers += [
            nn.ZeroPad2d(((kernel - 1) // 2, kernel // 2, (height - 1) // 2, height // 2)),
            convolution := nn.Conv2d(width, outputs, (height, kernel)),
            nn.MaxPool2d((pool_height, min(pool, length))),
            nn.ReLU(),
        ]
        nn.init.kaiming_uniform_(convolution.weight, nonlinearity="linear")
        width, channels, length = outputs, channels // pool_height, max(length // pool, 1)
    layers += [nn.Flatten(), nn.Dropout(shape.dropout)]
    width *= channels * length
    for outputs in shape.dense:
        layers += [nn.Linear(width, outputs), nn.Sigmoid()]
        width = outputs
    return nn.Sequential(*layers, nn.Linear(width, 2))


class FloatNetwork:
    """Windows are window by EEG channel by time."""

    def __init__(self, shape: Architecture, seed: int, quiet: bool = False) -> None:
        self.shape, self.seed, self.quiet = shape, seed, quiet
        self.gain, self.module = 1.0, nn.Sequential()

    def _tensor(self, windows: Array) -> torch.Tensor:
        return torch.from_numpy(windows.astype(np.float32) * np.float32(self.gain))[:, None]

    def log_odds(self, windows: Array) -> Array:
        self.module.eval()
        with torch.no_grad():
            parts = [
                self.module(self._tensor(windows[at : at + 256]))
                for at in range(0, len(windows), 256)
            ]
        logits: Array = torch.cat(parts).numpy()
        return np.asarray(logits[:, 1] - logits[:, 0])

    def _balanced_loss(self, windows: Array, labels: Array) -> float:
        losses = np.logaddexp(0, np.where(labels, -1, 1) * self.log_odds(windows))
        return float(np.mean([losses[labels == kind].mean() for kind in np.unique(labels)]))

    def fit(self, windows: Array, labels: Array, check: Array, check_labels: Array) -> None:
        """Keeps the epoch with the least loss on the `check` windows."""
        with _one_at_a_time, torch.random.fork_rng(devices=[]):
            threads = torch.get_num_threads()
            torch.set_num_threads(1)  # sums, and so the model's bytes, depend on the count
            torch.manual_seed(self.seed)
            try:
                self._fit(windows, labels, check, check_labels)
            finally:
                torch.set_num_threads(threads)

    def _fit(self, windows: Array, labels: Array, check: Array, check_labels: Array) -> None:
        shape, random = self.shape, np.random.default_rng(self.seed)
        self.gain = 1 / max(float(windows[:: len(windows) // 2000 + 1].std()), 1e-9)
        self.module = _build(shape, *windows.shape[1:]).to(memory_format=torch.channels_last)  # type: ignore[call-overload]
        optimiser = torch.optim.Adam(self.module.parameters(), shape.learning_rate)
        classes = [np.flatnonzero(labels == kind) for kind in (0, 1)]
        best, best_epoch, best_state = math.inf, 0, copy.deepcopy(self.module.state_dict())
        epochs = range(1, shape.epochs + 1)
        for epoch in epochs if self.quiet else progress(epochs, shape.epochs, "epochs"):
            self.module.train()
            for _ in range(max(min(len(windows), _MOST_WINDOWS_AN_EPOCH) // _BATCH, 8)):
                batch = np.concatenate([random.choice(c, _BATCH // 2) for c in classes])
                signs = random.choice([-1, 1], (_BATCH, 1, 1)) if shape.flips else 1
                logits = self.module(self._tensor(windows[batch] * signs))
                optimiser.zero_grad()
                targets = torch.from_numpy(labels[batch].astype(np.int64))
                torch.autograd.backward(nn.functional.cross_entropy(logits, targets))
                optimiser.step()
            if (loss := self._balanced_loss(check, check_labels)) < best:
                best, best_epoch, best_state = loss, epoch, copy.deepcopy(self.module.state_dict())
            if epoch - best_epoch >= shape.patience:
                break
        self.module.load_state_dict(best_state)
        if not self.quiet:
            say(f"  kept epoch {best_epoch}, with a validation loss of {best:.3f}")

    def layers(self) -> list[FloatLayer]:
        """For one EEG channel."""
        found: list[FloatLayer] = []
        for module in self.module:
            if isinstance(module, nn.Conv2d | nn.Linear) and module.bias is not None:
                weights, bias = module.weight.detach().numpy(), module.bias.detach().numpy()
                inputs = len(found[-1].bias) if found else 1
                weights = weights.reshape(len(bias), inputs, -1).swapaxes(1, 2)
                kind, pool = LayerKind.DENSE_SIGMOID, 1
                if isinstance(module, nn.Conv2d):
                    kind, pool = LayerKind.CONVOLUTION, self.shape.blocks[len(found)][2]
                elif module is self.module[-1]:
                    kind = LayerKind.OUTPUT
                found.append(FloatLayer(kind, pool, weights * (1 if found else self.gain), bias))
        return found
